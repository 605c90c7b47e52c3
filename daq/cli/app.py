"""The `halst` command: its arguments, and how failures become exit statuses."""

import contextlib
import io
import json
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from config.problems import InputError
from daq.errors import RefusedError, StationError

BAD_INPUT = 2

app = typer.Typer(
    help="Capacitor life testing, from a YAML matrix to a mixed-mode life prediction. Start with `halst demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

_BENCH = typer.Option("--bench", envvar="HALST_BENCH", metavar="FILE", help="The station's bench file.")
Bench = Annotated[Path, _BENCH]
Plan = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan file.")]
RunId = Annotated[int, typer.Argument(metavar="RUN", help="The run's id.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same parts.")]
At = Annotated[list[str] | None, typer.Option(metavar="135C,72V", help="Predict life here. May be repeated.")]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="M",
        help="weibull, power-law, exponential, arrhenius or inverse-power. Without it: weibull for one cell; "
        "for several, power-law, with exponential for the slow mode.",
    ),
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="`.` or `,`, where the table does not show which.")]


class Table(StrEnum):
    LIFE = "life"
    LEAKAGE = "leakage"


@contextlib.contextmanager
def _explained(as_json: bool = False) -> Iterator[None]:
    try:
        yield
    except (InputError, StationError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}. Check the path and its permissions."
        problems = [vars(problem) for problem in getattr(error, "problems", [])]
        if as_json:
            print(json.dumps({"error": message, "problems": problems}))
        print(message, file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError | RefusedError) else 1) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(1) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"halst {version('halst')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the journal and report go.")] = Path("halst-demo"),
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Run an eight-cell matrix of 160 parts on simulated instruments, and report on it."""
    with _explained(as_json):
        from daq.cli.demo import run_demo

        run_demo(out, seed, as_json)


@app.command()
def check(plan: Plan, bench: Bench, as_json: Json = False) -> None:
    """Expand a plan's matrix and find every reason why the bench could not run it."""
    with _explained(as_json):
        from daq.cli.check import show_check

        if not show_check(plan, bench, as_json):
            raise typer.Exit(BAD_INPUT)


@app.command()
def serve(bench: Bench) -> None:
    """Run the station's daemon. It takes up unfinished runs; Ctrl-C or SIGTERM switches the bench off."""
    with _explained():
        from daq.planning.check import read_bench
        from daq.service import daemon

        daemon.serve(read_bench(bench))


@app.command()
def submit(
    plan: Plan,
    bench: Bench,
    cell: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this cell. May be repeated.")] = None,
    as_json: Json = False,
) -> None:
    """Check a plan, and queue a run for each board of each cell."""
    with _explained(as_json):
        from daq.cli import actions

        actions.submit(plan, bench, cell or [], as_json)


@app.command()
def load(
    run_id: RunId,
    bench: Bench,
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="The parts' lot.")] = None,
    serials: Annotated[str | None, typer.Option(metavar="A,B,…", help="Serial numbers, from C1 on.")] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV of part, serial, capacitance_uf and loss_percent.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Confirm that fresh parts are on a run's board. Bias follows."""
    with _explained(as_json):
        from daq.cli import actions

        actions.load(run_id, bench, lot, serials, table, as_json)


def _add_action(name: str, description: str) -> None:
    @app.command(name, help=description)
    def action(run_id: RunId, bench: Bench, as_json: Json = False) -> None:
        with _explained(as_json):
            from daq.cli import actions

            actions.act(name, run_id, bench, as_json)


_add_action("pause", "Take the bias and heat off a run, and off any that share its source.")
_add_action("resume", "Heat, soak and ramp a paused run again.")
_add_action("abort", "End a run for good. Its survivors count as suspensions.")
_add_action("confirm-off", "Vouch that you have switched off by hand a source or oven that halst cannot reach.")


@app.command("stop-all")
def stop_all(bench: Bench, as_json: Json = False) -> None:
    """Pause every run, and switch off every source and oven. Works without a daemon too."""
    with _explained(as_json):
        from daq.cli import actions

        actions.stop_all(bench, as_json)


@app.command()
def shutdown(
    bench: Bench,
    keep_bias: Annotated[bool, typer.Option("--keep-bias", help="Leave runs under stress, as for an upgrade.")] = False,
) -> None:
    """Stop the daemon."""
    with _explained():
        from daq.cli import actions

        actions.shut_down(bench, keep_bias)


@app.command()
def sim(bench: Annotated[Path, typer.Argument(metavar="BENCH", help="The bench file.")], seed: Seed = 0) -> None:
    """Serve simulators of a bench's instruments at their addresses, on loopback."""
    with _explained():
        from daq.cli.sim import serve_bench

        serve_bench(bench, seed)


@app.command()
def status(bench: Bench, as_json: Json = False) -> None:
    """List the station's runs, its alarms, and which boards to load."""
    with _explained(as_json):
        from daq.cli.status import show_status

        show_status(bench, as_json)


@app.command()
def export(
    run_id: RunId,
    bench: Bench,
    what: Annotated[Table, typer.Option(help="A row per part, or a row per scan.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
) -> None:
    """Write a run's life table or leakage table as CSV."""
    with _explained():
        from daq.cli.export import export_run

        export_run(run_id, bench, what, out)


@app.command()
def fit(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A life table, as CSV or TSV.")],
    model: Model = None,
    at: At = None,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Fit Weibull and life-stress models to a life table, overall and per failure mode."""
    with _explained(as_json):
        from daq.cli.fit import show_fit

        show_fit(table, model, at or [], decimal, as_json)


@app.command()
def report(
    source: Annotated[str, typer.Argument(metavar="PLAN_NAME|TABLE", help="A plan's name, or a life table.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The report to write.")],
    bench: Annotated[Path | None, _BENCH] = None,
    model: Model = None,
    at: At = None,
    decimal: Decimal = None,
) -> None:
    """Write a self-contained HTML report of a matrix in the journal, or of a life table."""
    with _explained():
        from daq.cli.report import write_report_of

        write_report_of(source, out, bench, model, at or [], decimal)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page has no β or Ω, which must not stop a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    app(prog_name="halst")
