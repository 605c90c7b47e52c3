"""The commands that ask a station's daemon to do something."""

from pathlib import Path
from typing import Any

from config.bench import Bench
from config.problems import InputError, Problem
from config.tables.layout import Reading
from config.tables.options import TableOptions
from config.text import read_text
from config.yaml_document import MAX_BYTES
from daq.cli import output
from daq.cli.status import remarks
from daq.journal.records import State
from daq.planning.check import read_bench
from daq.service.client import NotServingError, request, user_name
from daq.service.views import RunView


def submit(plan_path: Path, bench_path: Path, cells: list[int], as_json: bool) -> None:
    body = {"plan": read_text(plan_path, max_bytes=MAX_BYTES), "file": str(plan_path), "cells": cells}
    answer = request(read_bench(bench_path), "POST", "/api/runs", body)
    if as_json:
        output.print_json(answer)
    else:
        print(f"Queued run {', '.join(map(str, answer['runs']))}. `halst status` shows which boards to load.")


def load(
    run_id: int,
    bench_path: Path,
    lot: str | None,
    serials: str | None,
    table: Path | None,
    options: TableOptions,
    as_json: bool,
) -> None:
    if serials and table:
        raise InputError(Problem("--serials", None, "cannot go with --table", "Put a `serial` column in the table"))
    parts, reading = list[dict[str, Any]](), None
    if table:
        from daq.station.loading_table import read_loading_table

        parts, reading = read_loading_table(table, options)
    if serials:
        parts = [{"part": f"C{n}", "serial": each.strip()} for n, each in enumerate(serials.split(","), start=1)]
    act("load", run_id, bench_path, as_json, {"lot": lot, "parts": parts}, reading)


def act(
    action: str, run_id: int, bench_path: Path, as_json: bool, body: Any = None, reading: Reading | None = None
) -> None:
    if not as_json:
        output.print_reading(reading)
    answer = request(read_bench(bench_path), "POST", f"/api/runs/{run_id}/{action}", body)
    run = RunView.model_validate(answer)
    if as_json:
        output.print_json(answer, reading)
    elif action == "load":
        print(f"Run {run.id} is loaded, with {run.excluded} of {run.parts} parts excluded. Keep clear of the board.")
    else:
        print(f"Run {run.id} is {run.state.replace('_', ' ')}.")
        if run.state.is_final and run.reason and "by hand" in run.reason:
            output.console().print(f"Run {run.id}: {run.reason}")
        for line in remarks(run):
            output.console().print(line)
    stopping = action in ("pause", "abort", "confirm-off") and run.state is not State.AWAITING_DISCHARGE
    if (stopping and run.may_be_live) or (action == "resume" and run.state is State.PAUSED and run.alarms):
        output.fail(f"Run {run.id} is not confirmed to be {'off' if stopping else 'resumed'}. See `halst status`.")


def stop_all(bench_path: Path, as_json: bool) -> None:
    bench = read_bench(bench_path)
    try:
        unconfirmed = request(bench, "POST", "/api/stop-all")["unconfirmed"]
    except NotServingError:
        unconfirmed = _stop_all_without_daemon(bench)
    if as_json:
        output.print_json({"unconfirmed": unconfirmed})
    elif not unconfirmed:
        print("Every source is off, and every oven set to room temperature. `halst resume` takes a run up again.")
    if unconfirmed:
        output.fail("\n".join(unconfirmed))


def _stop_all_without_daemon(bench: Bench) -> list[str]:
    from daq.clock import Clock
    from daq.errors import StationError
    from daq.runs.rack import Rack
    from daq.runs.safe_state import switch_off_outright
    from daq.service.signals import on_stop_signal
    from daq.station.station import open_station

    async def stop() -> list[str]:
        with on_stop_signal(lambda: None):
            try:
                async with open_station(bench, clock) as station:
                    station.hold_everything(user_name())
                    station.scheduler.take_up_batches()
                    return await station.stop_all(user_name())
            except (StationError, InputError, OSError) as error:
                output.console(stderr=True).print(f"Switching off without the journal or a ramp. {error}")
            async with Rack(bench) as rack:
                return await switch_off_outright(rack, bench.instruments)

    clock = Clock()
    return clock.run(stop())


def shut_down(bench_path: Path, keep_bias: bool) -> None:
    request(read_bench(bench_path), "POST", "/api/shutdown", {"keep_bias": keep_bias})
    if keep_bias:
        print("The daemon is stopping with the bias on. Nothing watches the bench until `halst serve` runs again.")
    else:
        print("The daemon is switching the bench off and stopping.")
