"""Reads a life table from a CSV or TSV file."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.tables import life_columns
from analysis.tables.life_columns import Column
from analysis.tables.life_table import UNKNOWN_MODE, LifeTable
from config.delimited import Row, decimal_mark, find_header, fit_to_header, parse_number
from config.problems import BadValueError, InputError, Problem, quote
from config.quantities import KELVIN_AT_0_C
from config.text import read_text

MAX_BYTES = 128 * 2**20
_MAX_PROBLEMS = 20
_AMBIGUITY_FIX = "Name the decimal mark with --decimal, or save the numbers without thousands separators"
_BLANK = ("", "-", "na", "n/a", "nan", "null", "none", "#n/a")
_DEFAULTS = {"start": math.nan, "count": 1.0, "mode": UNKNOWN_MODE, "role": False}
_DEFAULTS |= {"temperature": math.nan, "voltage": math.nan}


@dataclass(frozen=True)
class LifeFile:
    """`time_unit` is the file's own, in which its author will want to read the results."""

    table: LifeTable
    time_unit: str
    notes: tuple[str, ...]


def read_life_table(path: str | Path, *, decimal: str | None = None) -> LifeTable:
    """Read a life table. `decimal` settles the decimal mark of a file whose numbers do not show it."""
    return read_life_file(Path(path), decimal=decimal).table


def read_life_file(path: Path, *, decimal: str | None = None) -> LifeFile:
    file, text = str(path), read_text(path, max_bytes=MAX_BYTES)
    separator, (header_line, headings), below = find_header(text, file, _recognised)
    columns = _columns(file, header_line, headings)
    rows = [(line, cells) for line, cells in below if not _is_comment(cells)]
    numeric = [index for index, column in columns.items() if column.is_numeric]
    numbers = (cells[index] for _, cells in rows for index in numeric if index < len(cells))
    parser = _RowParser(columns, len(headings), decimal or decimal_mark(numbers, separator))
    values = parser.parse_all(file, rows)

    # A suspension at time zero says nothing about life.
    lives = [row for row in values if row["count"] and row["time"]]
    if not lives:
        raise InputError(Problem(file, header_line, "there are no lives below the header", "Add a row for each part"))
    table = LifeTable.of(
        [row["time"] for row in lives],
        [row["status"] for row in lives],
        start_h=[row["start"] for row in lives],
        count=[row["count"] for row in lives],
        mode=[row["mode"] for row in lives],
        temperature_c=[row["temperature"] for row in lives],
        voltage_v=[row["voltage"] for row in lives],
        verification=[row["role"] for row in lives],
    )
    unused = [quote(heading) for index, heading in enumerate(headings) if heading and index not in columns]
    notes = (f"Columns not used: {', '.join(unused[:20])}.",) if unused else ()
    return LifeFile(table, next(column.unit for column in columns.values() if column.field == "time"), notes)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _recognised(cells: list[str]) -> int:
    return len({column.field for cell in cells[:200] if (column := life_columns.recognise(cell))})


def _columns(file: str, line: int, headings: list[str]) -> dict[int, Column]:
    columns: dict[int, Column] = {}
    problems = []
    for index, column in enumerate(map(life_columns.recognise, headings)):
        if column is None:
            continue
        if column.field != "part" and (twin := [each for each in columns.values() if each.field == column.field]):
            cause = f"{quote(twin[0].heading)} and {quote(column.heading)} both give the {column.field}"
            problems.append(Problem(file, line, cause, "Remove or rename one"))
        columns[index] = column
        try:
            if column.is_numeric:
                column.converter()
        except BadValueError as error:
            problems.append(Problem(file, line, error.cause, error.fix))
    for field, fix in (("time", "Name one time_h, time_min or time_s"), ("status", "Add `status`, with F or S")):
        if all(column.field != field for column in columns.values()):
            problems.append(Problem(file, line, f"the header has no {field} column", fix))
    if problems:
        raise InputError(*problems)
    return columns


class _RowParser:
    def __init__(self, columns: dict[int, Column], width: int, decimal: str | None) -> None:
        self._width = width
        self._decimal = decimal
        words: dict[str, Callable[[str], Any]] = {
            "status": life_columns.parse_failed,
            "mode": life_columns.parse_mode,
            "role": life_columns.parse_verification,
        }
        self._parsers = [
            (index, column, words.get(column.field) or self._number_parser(column))
            for index, column in columns.items()
            if column.field != "part"
        ]

    def parse_all(self, file: str, rows: Iterable[Row]) -> list[dict[str, Any]]:
        values, problems = [], []
        for line, cells in rows:
            try:
                values.append(self._parse(cells))
            except BadValueError as error:
                problems.append(Problem(file, line, error.cause, error.fix))
                if len(problems) == _MAX_PROBLEMS:
                    break
        if problems:
            raise InputError(*problems)
        return values

    def _number_parser(self, column: Column) -> Callable[[str], float]:
        convert, optional = column.converter(), column.field in ("start", "count")

        def parse(cell: str) -> Any:
            if optional and cell.casefold() in _BLANK:
                return _DEFAULTS[column.field]
            return convert(parse_number(cell, self._decimal, ambiguity_fix=_AMBIGUITY_FIX))

        return parse

    def _parse(self, cells: list[str]) -> dict[str, Any]:
        cells = fit_to_header(cells, self._width)
        row: dict[str, Any] = dict(_DEFAULTS)
        for index, column, parse in self._parsers:
            try:
                row[column.field] = parse(cells[index])
            except BadValueError as error:
                raise BadValueError(f"{column.heading}: {error.cause}", error.fix) from None
        for broken, cause, fix in (
            (row["time"] < 0, "the time is negative", "Give the time from the start of stress"),
            (row["status"] and row["time"] == 0, "a failure at time 0", "Give the first reading's time, and start_h 0"),
            (row["start"] < 0 or row["start"] > row["time"], "the start is not between 0 and the time", "Check both"),
            (row["count"] < 0 or row["count"] % 1, "the count is not a whole number of parts", "Correct it"),
            (row["temperature"] <= -KELVIN_AT_0_C, "the temperature is below absolute zero", "Correct it"),
            (row["voltage"] <= 0, "the voltage is not above zero", "Give its magnitude"),
        ):
            if broken:
                raise BadValueError(cause, fix)
        return row
