"""`halst demo`: an example on simulators, through the real drivers, on the virtual clock."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Mapping
from pathlib import Path

from analysis import summary
from analysis.report.leading import grades_of
from analysis.study import settings_of
from analysis.text.grading import grade_table
from config.examples import EXAMPLES
from config.loading import Loading
from config.problems import InputError, Problem
from daq.cli import output
from daq.cli.progress import showing_progress
from daq.cli.report import save_report
from daq.clock import VirtualClock
from daq.core.codes import AlarmName, State
from daq.errors import RefusedError, StationError
from daq.journal.database import FILE_NAME
from daq.journal.lives import lives_of
from daq.journal.reader import JournalReader
from daq.journal.writer import sole_use_of
from daq.page.site import Site
from daq.planning.check import read_bench
from daq.results.matrix import matrix_report
from daq.service.signals import on_stop_signal
from daq.station.last_served import forget
from daq.station.opening import open_station
from daq.station.station import Station
from daq.tasks import run_until_event
from simulators.addresses import serve_on_free_ports
from simulators.physics.calibration import PARTS
from simulators.physics.parts import Parts
from simulators.rig import Rig
from simulators.server import Server
from simulators.timebase import BorrowedTime

_MARKER = ".halst-demo"
_FILES = ("bench.yaml", "plan.yaml", "report.html")
_DATA = "halst-data"
_STATION = "simulated"
_WATCHED_SCANS_PER_S = 20
_WATCHED_SPEED_BETWEEN_RUNS = 2000
# The bench, the plan and the simulated part of each.
_EXAMPLES = {
    "ceramic": ("bench.yaml", "demo-plan.yaml", "c08x47516"),
    "grading": ("grading/bench.yaml", "grading/plan.yaml", "ta-22u-50v"),
    "tantalum-halt": ("tantalum-halt/bench.yaml", "tantalum-halt/plan.yaml", "ta-4u7-50v"),
    "x7r": ("x7r/bench.yaml", "x7r/plan.yaml", "x7r-0603"),
}


def run_demo(example: str, out: Path, seed: int, watch: bool, as_json: bool) -> None:
    _prepare_folder(out)
    output.console(stderr=True).print(f"Running the {example} example on simulated parts, seed {seed}.")
    _run_on_simulators(example, out, seed, watch, lambda parts_of_run: _conclude(out, seed, parts_of_run, as_json))


def _conclude(out: Path, seed: int, parts_of_run: Mapping[int, Parts], as_json: bool) -> None:
    with JournalReader(out / _DATA) as journal:
        runs = journal.runs()
        report = matrix_report(journal, runs, notes=[f"Simulated parts and instruments, seed {seed}."])
    save_report(report, out / "report.html")

    # The only look at the simulator's truth, once everything has been decided without it.
    lives = [life for run in runs for life in lives_of(run)]
    truths = [parts_of_run[life.run.id].true_failures.get(life.run.parts.index(life.part)) for life in lives]
    agreeing = sum(life.mode == (truth and truth.mode) for life, truth in zip(lives, truths, strict=True))
    if as_json:
        output.print_json(
            {
                "seed": seed,
                "parts": len(lives),
                "scans": sum(run.scans for run in runs),
                "mode_agreement": agreeing / len(lives),
                "verification": next(map(summary.outlook_json, report.study.verifications), None),
                "fit": summary.as_json(report.study),
                "journal": str(journal.path),
                "report": str(out / "report.html"),
            }
        )
        return
    print()
    for table in (summary.model_table(report.study), *summary.outlook_tables(report.study)):
        output.print_table(table)
    for each in grades_of(report):
        output.print_table(grade_table(each, settings_of(report.study).confidence))
    print(f"The outcome read from the instruments is the simulator's true one for {agreeing} of {len(lives)} parts.")
    print(*report.study.notes, f"Journal: {journal.path}", f"Report:  {out / 'report.html'}", sep="\n")


def _prepare_folder(out: Path) -> None:
    """An earlier demo is replaced. Anyone else's files are not."""
    if not (out / _MARKER).exists() and (taken := [name for name in (*_FILES, _DATA) if (out / name).exists()]):
        raise InputError(Problem(str(out / taken[0]), None, "would be overwritten", "Choose another folder with --out"))
    if (out / _DATA / FILE_NAME).exists():
        with JournalReader(out / _DATA) as journal:
            if any(run.header.station != _STATION for run in journal.runs()):
                raise InputError(
                    Problem(str(journal.path), None, "holds other runs", "Choose another folder with --out")
                )
    with sole_use_of(out / _DATA):
        (out / _MARKER).touch()
        forget(out / "bench.yaml", out / _DATA)
        for path in (out / "report.html", *(out / _DATA).glob(FILE_NAME + "*"), *(out / _DATA).glob("cache/*")):
            path.unlink(missing_ok=True)


def _run_on_simulators(
    example: str, out: Path, seed: int, watch: bool, conclude: Callable[[Mapping[int, Parts]], None]
) -> None:
    bench_file, plan_file, part = _EXAMPLES[example]
    clock, bench = VirtualClock(), read_bench(EXAMPLES / bench_file)
    rig = Rig(bench, BorrowedTime(clock.now_s), seed, PARTS[part])
    parts_of_run, (board,) = {}, bench.boards
    with Server() as server:
        bench_text = serve_on_free_ports(rig, server).replace(f"station: {bench.station}", f"station: {_STATION}")
        bench_text += "\nsafety: {watch_every: 1 h}   # to keep the demo short; leave this out on a real bench\n"
        plan_text = (EXAMPLES / plan_file).read_text(encoding="utf-8")
        (out / "bench.yaml").write_text(bench_text, encoding="utf-8")
        (out / "plan.yaml").write_text(plan_text, encoding="utf-8")
        bench = read_bench(out / "bench.yaml")

        async def operate(station: Station, run_ids: list[int]) -> None:
            for run_id in run_ids:
                await _until(station, clock, run_id, State.AWAITING_LOAD, watch)
                parts_of_run[run_id] = server.call(lambda: rig.load(board))
                # A visitor may have been quicker, or have aborted the run.
                with contextlib.suppress(RefusedError):
                    await station.load(run_id, Loading(), "demo")
                await _until(station, clock, run_id, State.FINISHED, watch)

        async def main() -> None:
            stop = asyncio.Event()
            with on_stop_signal(stop.set):
                async with open_station(bench, clock) as station, contextlib.AsyncExitStack() as page:
                    await station.start()
                    run_ids = await station.submit(plan_text, "plan.yaml", "demo")
                    if watch:
                        from daq.cli.watch_page import is_attended, showing_page

                        notice = "Simulated parts and instruments, sped up. Boards are loaded for you."
                        await page.enter_async_context(showing_page(Site.of(station, notice)))
                    with showing_progress(bench.data_folder, run_ids):
                        finished = await run_until_event(stop, operate(station, run_ids))
                    clock.speed = math.inf
                    if not finished:
                        raise StationError("Interrupted.")
                    await asyncio.to_thread(conclude, parts_of_run)
                    if watch and is_attended():
                        output.console(stderr=True).print("The page stays open until you press Ctrl-C.")
                        clock.speed = _WATCHED_SPEED_BETWEEN_RUNS
                        await stop.wait()
                        clock.speed = math.inf

        clock.run(main())


async def _until(station: Station, clock: VirtualClock, run_id: int, state: State, watch: bool) -> None:
    """Wait as an operator would, who looks in every quarter of an hour."""
    while run_id in station.scheduler.queue:
        await clock.sleep(900)
    while (found := station.scheduler.find(run_id)) and (run := found[1]).record.state is not state:
        if run.record.state.is_final or (state is State.AWAITING_LOAD and run.record.loading):
            return
        if watch:
            scanning_speed = _WATCHED_SCANS_PER_S * run.placement.cell.scan_every_s
            clock.speed = scanning_speed if run.record.state is State.RUNNING else _WATCHED_SPEED_BETWEEN_RUNS
        elif AlarmName.HELD in run.record.alarms or station.alarms:
            alarms = " ".join([*run.record.alarm_messages, *station.alarms])
            raise StationError(f"The demo stopped at run {run_id}. {alarms}")
        await clock.sleep(900)
