"""The commands that run a station."""

from pathlib import Path
from typing import Annotated

import typer

from config.problems import InputError, Problem
from config.tables.options import TableOptions
from daq.cli.commands.options import Bench, Db, Json, OptionalBench, Plan, RunId, WireTrace, explained, needed
from daq.cli.commands.table_options import ANY_TABLE, reads_table

_PANEL = "Operate"

app = typer.Typer()


@app.command(rich_help_panel=_PANEL)
def serve(
    bench: OptionalBench = None,
    wire_trace: WireTrace = None,
    db: Db = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="With --db: where to listen, if not 127.0.0.1:18481.")
    ] = None,
) -> None:
    """Run the station's daemon. It takes up unfinished runs; Ctrl-C or SIGTERM switches the bench off.

    With --db, serve every station's runs, read-only.
    """
    with explained():
        if db is not None:
            from daq.service import viewer

            return viewer.serve(db, listen or "127.0.0.1:18481")
        if listen:
            raise InputError(Problem("--listen", None, "goes only with --db", "Set `listen` in the bench"))
        from daq.planning.check import read_bench
        from daq.service import daemon
        from drivers.links.trace import tracing_to

        with tracing_to(wire_trace):
            return daemon.serve(read_bench(needed(bench)))


@app.command(rich_help_panel=_PANEL)
def submit(
    plan: Plan,
    bench: Bench,
    cell: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this cell. May be repeated.")] = None,
    as_json: Json = False,
) -> None:
    """Check a plan, and queue a run for each board of each cell."""
    with explained(as_json):
        from daq.cli import actions

        actions.submit(plan, bench, cell or [], as_json)


@app.command(rich_help_panel=_PANEL)
@reads_table(ANY_TABLE)
def load(
    run_id: RunId,
    bench: Bench,
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="The parts' lot.")] = None,
    serials: Annotated[str | None, typer.Option(metavar="A,B,…", help="Serial numbers, from C1 on.")] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV of part, serial, capacitance_uf and loss_percent.")
    ] = None,
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Confirm that fresh parts are on a run's board. Bias follows."""
    with explained(as_json):
        from daq.cli import actions

        actions.load(run_id, bench, lot, serials, table, table_options, as_json)


@app.command(rich_help_panel=_PANEL)
def status(bench: OptionalBench = None, db: Db = None, as_json: Json = False) -> None:
    """List the station's runs, its alarms, and which boards to load."""
    with explained(as_json):
        from daq.cli.status import show_lab_status, show_status

        if db is None:
            show_status(needed(bench), as_json)
        else:
            show_lab_status(db, as_json)


def _add_action(name: str, description: str) -> None:
    @app.command(name, help=description, rich_help_panel=_PANEL)
    def action(run_id: RunId, bench: Bench, as_json: Json = False) -> None:
        with explained(as_json):
            from daq.cli import actions

            actions.act(name, run_id, bench, as_json)


_add_action("pause", "Take the bias and heat off a run, and off any that share its source.")
_add_action("resume", "Heat, soak and ramp a paused run again.")
_add_action("abort", "End a run for good. Its survivors count as suspensions.")
_add_action("confirm-off", "Vouch that you have switched off by hand a source or oven that halst cannot reach.")


@app.command("stop-all", rich_help_panel=_PANEL)
def stop_all(bench: Bench, as_json: Json = False) -> None:
    """Pause every run, and switch off every source and oven. Works without a daemon too."""
    with explained(as_json):
        from daq.cli import actions

        actions.stop_all(bench, as_json)


@app.command(rich_help_panel=_PANEL)
def shutdown(
    bench: Bench,
    keep_bias: Annotated[bool, typer.Option("--keep-bias", help="Leave runs under stress, as for an upgrade.")] = False,
) -> None:
    """Stop the daemon."""
    with explained():
        from daq.cli import actions

        actions.shut_down(bench, keep_bias)
