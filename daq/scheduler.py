"""Gives each cell of a matrix a run, and each run a board."""

import asyncio
import uuid
from collections import defaultdict
from importlib.metadata import version

from config.bench import Bench
from config.plan import Plan, parse_plan
from config.problems import InputError
from daq.clock import Clock
from daq.journal.records import Kind, RunHeader, RunRecord, State
from daq.journal.writer import Journal
from daq.planning.check import CheckedCell
from daq.runs.context import Run, RunError
from daq.runs.rack import Rack
from daq.runs.safe_state import insist, uninterrupted
from daq.runs.sequence import AwaitLoading, execute
from daq.runs.thermal import IDLE_C


class Scheduler:
    """Boards run side by side unless they share an oven or a source; then they take turns."""

    def __init__(self, bench: Bench, rack: Rack, journal: Journal, clock: Clock) -> None:
        self._bench = bench
        self._rack = rack
        self._journal = journal
        self._clock = clock
        self._queue: dict[int, CheckedCell] = {}
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._out_of_service: set[str] = set()

    async def close_abandoned_runs(self) -> None:
        """Switch off what an earlier process left on, and end the runs that it left open."""
        problems = []
        for record in await self._journal.off_loop(self._journal.runs):
            if record.may_be_live and (problem := await self._switch_off_after(record)):
                problems.append(f"The bias or heat of run {record.id} may still be on. {problem}")
            if not record.state.is_final:
                await self._abort(record.id, "halst was stopped without warning")
        if problems:
            raise RunError("\n".join(problems))

    async def submit(self, plan: Plan, cells: list[CheckedCell]) -> list[int]:
        _refuse_name_clash(plan, await self._journal.off_loop(self._journal.runs))
        headers = [
            RunHeader(
                uid=str(uuid.uuid4()),
                created_utc_s=self._clock.utc_s(),
                station=self._bench.station,
                plan_name=plan.name,
                cell=checked.cell.number,
                role=checked.cell.role,
                temperature_c=checked.cell.temperature_c,
                voltage_v=checked.cell.voltage_v,
                plan_text=plan.document.text,
                bench_text=self._bench.document.text,
                software_version=version("halst"),
            )
            for checked in cells
        ]
        ids = await self._journal.add_runs(headers)
        self._queue |= zip(ids, cells, strict=True)
        return ids

    async def run_queue(self, await_loading: AwaitLoading) -> None:
        """Work through the queue. Trouble on one board stops those that share its oven or source, and no other."""
        boards = [asyncio.create_task(self._work(board, await_loading)) for board in self._bench.boards]
        try:
            await asyncio.wait(boards)
        finally:
            for board in boards:
                board.cancel()
            await uninterrupted(self._wrap_up(boards))

    async def _wrap_up(self, boards: list[asyncio.Task[None]]) -> None:
        endings = await asyncio.gather(*boards, return_exceptions=True)
        while self._queue:
            await self._abort(run_id := next(iter(self._queue)), "not started")
            del self._queue[run_id]
        for ending in endings:
            if isinstance(ending, Exception):
                raise ending

    async def _work(self, name: str, await_loading: AwaitLoading) -> None:
        board = self._bench.boards[name]
        shared = {board.oven, board.source}
        while True:
            # Every board takes its oven before its source, so two can never wait for each other.
            async with self._turns[board.oven], self._turns[board.source]:
                if shared & self._out_of_service or (run := self._take_run(name)) is None:
                    return
                self._out_of_service |= shared
                if await execute(run, await_loading) is State.FINISHED:
                    self._out_of_service -= shared

    def _take_run(self, board_name: str) -> Run | None:
        for run_id, checked in self._queue.items():
            for placement in checked.placements:
                if placement.board_name == board_name:
                    del self._queue[run_id]
                    oven, source, monitor = placement.board.instruments
                    instruments = self._rack.ovens[oven], self._rack.sources[source], self._rack.monitors[monitor]
                    return Run(run_id, placement, *instruments, self._clock, self._journal)
        return None

    async def _switch_off_after(self, record: RunRecord) -> str | None:
        oven, source = record.assignment["oven"], record.assignment["source"]
        if oven not in self._rack.ovens or source not in self._rack.sources:
            return f"Put {source} and {oven} back in the bench file."
        failures = [
            await insist(self._rack.sources[source].switch_off),
            await insist(lambda: self._rack.ovens[oven].set_temperature(IDLE_C)),
        ]
        if any(failures):
            return " ".join(str(failure) for failure in failures if failure)
        await self._journal.add_event(record.id, Kind.SWITCHED_OFF, {})
        return None

    async def _abort(self, run_id: int, reason: str) -> None:
        await self._journal.add_event(run_id, Kind.STATE, {"state": State.ABORTED, "reason": reason})


def _refuse_name_clash(plan: Plan, records: list[RunRecord]) -> None:
    # Runs with one plan name are analysed as one matrix.
    limits = {cell.failure.limits for cell in plan.cells}
    for record in records:
        if record.header.plan_name == plan.name and record.scans:
            earlier = parse_plan(record.header.plan_text, f"the plan of run {record.id}")
            if earlier.part.id != plan.part.id or earlier.cells[record.header.cell - 1].failure.limits not in limits:
                cause = f"run {record.id} has this plan name, with another part or failure limit"
                raise InputError(plan.document.problem(("name",), cause, "Give this plan a name of its own"))
