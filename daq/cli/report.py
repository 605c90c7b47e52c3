"""`halst report`."""

from pathlib import Path

from analysis.report.content import Report
from analysis.report.page import render
from config.problems import InputError, Problem, quote, suggest
from daq.cli import output
from daq.cli.export import read_journal
from daq.cli.fit import parse_condition, parse_model, study_file
from daq.results.matrix import matrix_report


def write_report_of(
    source: str, out: Path, bench_path: Path | None, model: str | None, at: list[str], decimal: str | None
) -> None:
    output.require_suffix(out, ".html", ".htm")
    path = Path(source)
    if (path.suffix.lower() in (".yaml", ".yml")) if path.is_file() else bench_path is None:
        raise InputError(Problem(source, None, "is not a life table", "Give a table, or a plan's `name` and --bench"))
    if bench_path is None or path.is_file():
        file, study = study_file(path, model, at, decimal)
        subtitle = f"{file.table.parts} parts, {file.table.failures} failed."
        report = Report(path.name, subtitle, study, file.notes, time_unit=file.time_unit)
    else:
        with read_journal(bench_path) as journal:
            runs = journal.runs()
            names = [run.header.plan_name for run in runs]
            if source not in names:
                cause = f"no run has the plan name {quote(source)}"
                raise InputError(Problem(str(journal.path), None, cause, suggest(source, names)))
            named = [run for run in runs if run.header.plan_name == source]
            report = matrix_report(journal, named, model=parse_model(model), at=[parse_condition(each) for each in at])
    save_report(report, out)
    print(f"Report: {out}")


def save_report(report: Report, path: Path) -> None:
    with output.replacing(path) as file:
        file.write(render(report))
