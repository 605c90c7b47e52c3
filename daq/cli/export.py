"""`halst export`, which reads the journal and needs no daemon."""

import csv
from pathlib import Path

from config.problems import InputError, Problem
from daq.cli import output
from daq.journal.database import FILE_NAME
from daq.journal.reader import JournalReader
from daq.planning.check import read_bench
from daq.results import export


def read_journal(bench_path: Path) -> JournalReader:
    folder = read_bench(bench_path).data_folder
    if not (folder / FILE_NAME).exists():
        raise InputError(Problem(str(folder), None, "holds no journal", "Check `data` in the bench, or run a plan"))
    return JournalReader(folder)


def export_run(run_id: int, bench_path: Path, what: str, out: Path) -> None:
    output.require_suffix(out, ".csv")
    with read_journal(bench_path) as journal:
        if not (found := [run for run in journal.runs() if run.id == run_id]):
            raise InputError(Problem(str(journal.path), None, f"there is no run {run_id}", "See `halst status`"))
        with output.replacing(out) as file:
            csv.writer(file).writerows(
                export.life_rows(found[0]) if what == "life" else export.leakage_rows(journal, found[0])
            )
    print(f"Wrote {out}")
