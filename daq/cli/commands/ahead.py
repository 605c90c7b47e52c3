"""The commands that look ahead, and at the trends that they go by."""

from pathlib import Path
from typing import Annotated

import typer

from config.tables.options import TableOptions
from daq.cli.commands.options import Bench, Json, OptionalBench, explained
from daq.cli.commands.table_options import LEAKAGE_TABLE, LIFE_TABLE, reads_table

app = typer.Typer()

Source = Annotated[str, typer.Argument(metavar="RUN|FILE", help="A run's id, an archive or a leakage table.")]
Limit = Annotated[str | None, typer.Option(metavar="CURRENT", help="If not the run's own. A table's default is 100uA.")]


@app.command(rich_help_panel="Prepare")
@reads_table(LIFE_TABLE)
def design(
    bench: Bench,
    plan: Annotated[
        Path | None,
        typer.Argument(metavar="[PLAN]", help="The plan to evaluate or start from. By default the pilot's."),
    ] = None,
    pilot: Annotated[
        str | None,
        typer.Option(metavar="RUNS|TABLE", help="Lives to plan on: runs, such as 1,2, or a life table."),
    ] = None,
    use: Annotated[
        str | None, typer.Option(metavar="125C,32V", help="Where life is wanted, if not the plan's first `use`.")
    ] = None,
    boards: Annotated[
        int | None, typer.Option(metavar="N", min=4, max=50, help="Runs to spend, one of them to verify.")
    ] = None,
    hours: Annotated[str | None, typer.Option(metavar="H", help="Board-hours of stress to spend, at most.")] = None,
    harshest: Annotated[
        str | None, typer.Option("--max", metavar="175C,80V", help="The highest stress, if not the plan's own highest.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The plan to write.")] = None,
    level: Annotated[
        str | None,
        typer.Option(
            "--level", metavar="LEVEL", help="Size a one-cell test instead, for B, C, D, M, P, R, S or 10FIT."
        ),
    ] = None,
    confidence: Annotated[str, typer.Option(metavar="SHARE", help="With --level: 0.9 or 90%.")] = "90%",
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Choose a matrix for a budget of boards and hours, or say what a plan will show."""
    with explained(as_json):
        from daq.cli.design import Request, run_design

        run_design(
            Request(plan, bench, pilot, use, boards, hours, harshest, out, level, confidence, table_options), as_json
        )


@app.command(rich_help_panel="Operate")
@reads_table(LEAKAGE_TABLE)
def forecast(
    source: Source,
    bench: OptionalBench = None,
    limit: Limit = None,
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Say when each living part's leakage will reach the limit, and when the run will end."""
    with explained(as_json):
        from daq.cli.forecast import show_forecast

        show_forecast(source, bench, table_options, limit, as_json)


@app.command(rich_help_panel="Analyse")
@reads_table(LEAKAGE_TABLE)
def trends(
    source: Source,
    bench: OptionalBench = None,
    limit: Limit = None,
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Compare linear, power-law, exponential and logarithmic fits of each part's leakage."""
    with explained(as_json):
        from daq.cli.trends import show_trends

        show_trends(source, bench, table_options, limit, as_json)
