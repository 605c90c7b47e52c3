"""`halst status` and `halst export`, which read a station's journal and touch no instrument."""

import csv
from pathlib import Path
from typing import Any

from config.problems import InputError, Problem
from config.quantities import SECONDS_PER_HOUR
from daq.cli import output
from daq.journal.database import FILE_NAME
from daq.journal.reader import JournalReader
from daq.journal.records import Kind, RunRecord, State
from daq.planning.check import read_bench
from daq.results import export, records


def open_station(bench_path: Path) -> JournalReader:
    folder = read_bench(bench_path).data_folder
    if not (folder / FILE_NAME).exists():
        raise InputError(Problem(str(folder), None, "holds no journal", "Check `data` in the bench, or run a plan"))
    return JournalReader(folder)


def show_status(bench_path: Path, as_json: bool) -> None:
    runs = []
    if ((folder := read_bench(bench_path).data_folder) / FILE_NAME).exists():
        with JournalReader(folder) as journal:
            runs = journal.runs()
    if as_json:
        output.print_json({"runs": [run_json(run) for run in runs]})
    elif runs:
        output.print_table(records.run_table(runs))
        for run in runs:
            for line in (*([run.reason] if run.state is State.ERROR else []), *run.warnings):
                output.console().print(f"Run {run.id}: {line}")
            if run.state.is_final and run.may_be_live:
                print(f"Run {run.id} was never confirmed to be switched off. The next `halst run` tries again.")
    else:
        print(f"No runs yet in {folder}.")


def run_json(run: RunRecord) -> dict[str, Any]:
    return {
        "id": run.id,
        "plan": run.header.plan_name,
        "cell": run.header.cell,
        "temperature_c": run.header.temperature_c,
        "voltage_v": run.header.voltage_v,
        "board": run.board,
        "state": run.state,
        "reason": run.reason,
        "warnings": run.warnings,
        "may_be_live": run.may_be_live,
        "scans": run.scans,
        "stress_h": run.stress_s / SECONDS_PER_HOUR,
        "parts": len(run.parts),
        "failed": run.count(Kind.FAILED),
        "excluded": run.count(Kind.EXCLUDED),
    }


def export_run(run_id: int, bench_path: Path, what: str, out: Path) -> None:
    output.require_suffix(out, ".csv")
    with open_station(bench_path) as journal:
        if not (found := [run for run in journal.runs() if run.id == run_id]):
            raise InputError(Problem(str(journal.path), None, f"there is no run {run_id}", "See `halst status`"))
        with output.replacing(out) as file:
            csv.writer(file).writerows(
                export.life_rows(found[0]) if what == "life" else export.leakage_rows(journal, found[0])
            )
    print(f"Wrote {out}")
