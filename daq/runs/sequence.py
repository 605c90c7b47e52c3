"""The steps of a run in order, and how each way of ending it leaves the bench safe."""

import asyncio
import contextlib
import dataclasses
import logging
from collections.abc import Awaitable, Callable

from daq.journal.database import JournalError
from daq.journal.records import Kind, State
from daq.runs import thermal
from daq.runs.bias import Bias
from daq.runs.context import Run, RunError
from daq.runs.position_check import check_positions
from daq.runs.safe_state import make_safe, uninterrupted
from daq.runs.scanning import Scanning
from daq.runs.survivors import Survivors
from drivers.roles import InstrumentError

# Returns once fresh parts are on the run's board.
AwaitLoading = Callable[[Run], Awaitable[None]]

_HURRIED_RAMP_S = 1.0
_log = logging.getLogger(__name__)


async def execute(run: Run, await_loading: AwaitLoading) -> State:
    """Carry out a run and return its final state. A cancellation is passed on once the bench is safe."""
    return await _Sequence(run).execute(await_loading)


class _Sequence:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._bias = Bias(run)
        self._survivors = Survivors(run)
        self._needs_making_safe = False
        self._stop_reason: str | None = None

    async def execute(self, await_loading: AwaitLoading) -> State:
        try:
            await self._connect()
            await thermal.wait_until_touch_safe(self._run, announce=True)
            await self._run.enter(State.AWAITING_LOAD)
            await await_loading(self._run)
            await self._stress()
            await self._wind_down()
        except asyncio.CancelledError:
            # Once its stress is complete, a run is whole even if nobody waits for the oven to cool.
            state = State.FINISHED if self._stop_reason else State.ABORTED
            await uninterrupted(self._end(state, self._stop_reason or "interrupted"))
            raise
        except (RunError, InstrumentError, JournalError) as error:
            return await uninterrupted(self._end(State.ERROR, str(error)))
        except BaseException as error:
            await uninterrupted(self._end(State.ERROR, f"Unexpected {error!r}."))
            raise
        return await uninterrupted(self._end(State.FINISHED, self._stop_reason))

    async def _connect(self) -> None:
        run, placement, cell = self._run, self._run.placement, self._run.placement.cell
        await run.record(
            Kind.ASSIGNED,
            board=placement.board_name,
            oven=placement.board.oven,
            source=placement.board.source,
            monitor=placement.board.monitor.instrument,
            parts=placement.board.parts,
            channels=placement.board.monitor.channels,
            criteria=dataclasses.asdict(placement.criteria),
            compliance_a=placement.compliance_a,
            tolerance=cell.tolerance.model_dump(),
            scan_every_s=cell.scan_every_s,
            stop_after_s=cell.stop.after_s,
        )
        answers = await asyncio.gather(
            run.oven.identify(), run.source.identify(), run.monitor.identify(), return_exceptions=True
        )
        if errors := [str(answer) for answer in answers if isinstance(answer, BaseException)]:
            raise RunError("\n".join(errors))
        await run.journal.add_event(
            run.id, Kind.IDENTIFIED, dict(zip(placement.board.instruments, answers, strict=True))
        )
        await self._refuse_foreign_bias()

    async def _refuse_foreign_bias(self) -> None:
        if await self._run.source.is_on():
            raise RunError(
                f"The output of {self._run.placement.board.source} is already on, perhaps for another test. "
                "Switch it off at its panel if it is free."
            )

    async def _stress(self) -> None:
        run, cell = self._run, self._run.placement.cell
        await self._refuse_foreign_bias()
        await run.enter(State.CHECKING)
        self._needs_making_safe = True
        sound, contacts_showed = await check_positions(run, self._bias)
        self._survivors.admit(sound)
        await thermal.heat_and_soak(run)
        await run.enter(State.RAMPING)
        await self._bias.switch_on()
        await self._bias.ramp(cell.voltage_v, cell.ramp_s)
        scanning = Scanning(run, self._survivors)
        await run.enter(State.RUNNING)
        self._stop_reason = await scanning.until_stop()
        if not (contacts_showed or self._survivors.carried_current):
            message = "Neither charging nor leakage current was seen, so nothing shows that the parts were connected."
            await run.record(Kind.WARNING, message=message)

    async def _wind_down(self) -> None:
        await self._run.enter(State.DISCHARGING)
        await uninterrupted(self._make_safe(self._run.placement.cell.ramp_s))
        if self._bias.may_be_on:
            raise RunError(f"{self._run.placement.board.source} could not be switched off. Switch it off by hand.")
        await self._run.enter(State.COOLING)
        try:
            await thermal.wait_until_touch_safe(self._run)
        except (RunError, InstrumentError) as error:
            await self._run.record(Kind.WARNING, message=f"The oven may still be hot. {error}")

    async def _make_safe(self, ramp_s: float) -> None:
        if not self._needs_making_safe:
            return
        self._needs_making_safe = False
        switched_off, warnings = await make_safe(self._run, self._bias, ramp_s=ramp_s)
        if switched_off:
            with contextlib.suppress(JournalError):
                await self._run.record(Kind.SWITCHED_OFF)
        for warning in warnings:
            try:
                await self._run.record(Kind.WARNING, message=warning)
            except JournalError:
                _log.error("Run %d: %s", self._run.id, warning)

    async def _end(self, state: State, reason: str | None) -> State:
        await self._make_safe(min(_HURRIED_RAMP_S, self._run.placement.cell.ramp_s))
        with contextlib.suppress(JournalError):
            await self._survivors.suspend_all("end of test" if self._stop_reason else "run cut short")
            await self._run.enter(state, reason)
            return state
        _log.error("Run %d ended, but the journal cannot be written to say so. %s", self._run.id, reason)
        return State.ERROR
