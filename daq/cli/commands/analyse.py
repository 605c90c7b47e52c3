"""The commands that analyse lives."""

from pathlib import Path
from typing import Annotated

import typer

from config.tables.options import TableOptions
from daq.cli.commands.analysis_options import Confidence
from daq.cli.commands.options import Db, Json, OptionalBench, explained
from daq.cli.commands.table_options import LIFE_TABLE, reads_table

_PANEL = "Analyse"

app = typer.Typer()

Table = Annotated[Path, typer.Argument(metavar="TABLE", help="A life table, as CSV, TSV or xlsx.")]
At = Annotated[list[str] | None, typer.Option(metavar="135C,72V", help="Predict life here. May be repeated.")]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="M",
        help="weibull, power-law, exponential, thermochemical, arrhenius or inverse-power. Without it: "
        "weibull for one cell; for several, power-law, with exponential for the slow mode.",
    ),
]
Distribution = Annotated[str, typer.Option(metavar="D", help="weibull or lognormal.")]
Bounds = Annotated[str, typer.Option(metavar="METHOD", help="likelihood-ratio, fisher or bootstrap.")]
BLife = Annotated[
    list[float] | None, typer.Option(metavar="X", help="Add the time by which X % fail. May be repeated.")
]
Mission = Annotated[
    list[str] | None, typer.Option(metavar="10y", help="Add the share failed by then. May be repeated.")
]


@app.command(rich_help_panel=_PANEL)
@reads_table(LIFE_TABLE)
def fit(
    table: Table,
    model: Model = None,
    at: At = None,
    b_life: BLife = None,
    mission: Mission = None,
    distribution: Distribution = "weibull",
    bounds: Bounds = "likelihood-ratio",
    confidence: Confidence = "90%",
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Fit life and life-stress models to a life table, overall and per failure mode."""
    with explained(as_json):
        from daq.cli.fit import parse_question, show_fit

        question = parse_question(model, at, distribution, confidence, bounds, b_life, mission)
        show_fit(table, table_options, question, as_json)


@app.command(rich_help_panel=_PANEL)
@reads_table(LIFE_TABLE)
def diagnose(
    table: Table,
    model: Model = None,
    at: At = None,
    mixture: Annotated[bool, typer.Option("--mixture", help="Also try mixtures of two populations.")] = False,
    initial_reliability: Annotated[float, typer.Option(metavar="R0", help="R(0), for the weighted modes.")] = 1.0,
    distribution: Distribution = "weibull",
    confidence: Confidence = "90%",
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Test a fit's assumptions, compare models and estimators, and show where each mode dominates."""
    with explained(as_json):
        from daq.cli.diagnose import show_diagnosis
        from daq.cli.fit import parse_question

        question = parse_question(model, at, distribution, confidence)
        show_diagnosis(table, table_options, question, mixture, initial_reliability, as_json)


@app.command(rich_help_panel=_PANEL)
@reads_table(LIFE_TABLE)
def median_life(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A life table, or a row per cell with `t50_h`.")],
    at: At = None,
    distribution: Distribution = "lognormal",
    confidence: Confidence = "90%",
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Regress the cells' median lives on temperature and voltage."""
    with explained(as_json):
        from daq.cli.fit import parse_question
        from daq.cli.median_life import show_median_life

        question = parse_question(None, at, distribution, confidence)
        show_median_life(table, table_options, question, as_json)


@app.command(rich_help_panel=_PANEL)
@reads_table(LIFE_TABLE)
def report(
    source: Annotated[str, typer.Argument(metavar="PLAN_NAME|TABLE", help="A plan's name, or a life table.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The report to write.")],
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write each figure as SVG and PNG.")] = None,
    bench: OptionalBench = None,
    db: Db = None,
    tantalum: Annotated[
        str | None, typer.Option(metavar="50V", help="The table is of tantalum parts with this rated voltage.")
    ] = None,
    model: Model = None,
    at: At = None,
    b_life: BLife = None,
    mission: Mission = None,
    distribution: Distribution = "weibull",
    bounds: Bounds = "likelihood-ratio",
    confidence: Confidence = "90%",
    as_json: Json = False,
    *,
    table_options: TableOptions,
) -> None:
    """Write a self-contained HTML report of a matrix in the journal, or of a life table."""
    with explained(as_json):
        from daq.cli.fit import parse_question
        from daq.cli.report import write_report_of

        question = parse_question(model, at, distribution, confidence, bounds, b_life, mission)
        write_report_of(source, out, figures, bench, db, tantalum, table_options, question, as_json)
