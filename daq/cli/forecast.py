"""`halst forecast`."""

from pathlib import Path

from analysis.text.formats import number
from config.quantities import format_si
from config.tables.options import TableOptions
from config.text_table import TextTable
from daq.cli import output
from daq.cli.judged import judged
from daq.results.forecast import Forecast, forecast


def show_forecast(source: str, bench: Path | None, options: TableOptions, limit: str | None, as_json: bool) -> None:
    with judged(source, bench, options, limit) as it:
        recording, found = it.recording, forecast(it.journal, it.run, it.criteria)
    if as_json:
        output.print_json(found.as_json(), recording.reading)
    else:
        output.print_reading(recording.reading)
        _print(recording.name, found)


def _print(name: str, found: Forecast) -> None:
    if not found.trends:
        print(f"No part of {name} is still alive.")
        return
    rows = []
    for part, trend in sorted(found.trends.items(), key=lambda each: each[1].limit_h if each[1] else float("inf")):
        cells = (
            [number(trend.limit_h, 4), f"{number(trend.low_h, 4)} to {number(trend.high_h, 4)}", number(trend.tau_h)]
            if trend
            else ["no trend", "", ""]
        )
        rows.append([part + (", running away" if part in found.running_away else ""), *cells])
    if found.limit_a:
        limit, so_far = format_si(found.limit_a, "A"), number(found.stress_h, 4)
        title = f"Stress hour at which each trend reaches {limit}, after {so_far} h of {name}"
        output.print_table(TextTable(title, ["Part", "Limit (h)", "90 % interval (h)", "τ (h)"], rows))
    if end := found.end_h:
        interval = f"90 % interval {number(end.low)} to {number(end.high)} h"
        print(f"The run is expected to end at {number(end.value)} h of stress ({interval}).")
    for note in found.notes:
        output.console().print(note)
