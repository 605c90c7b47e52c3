"""Splits lines of text into cells, at a separator or at runs of spaces."""

import csv
import re
from collections.abc import Iterable, Iterator

from config.problems import BadValueError, InputError, Problem

Row = tuple[int, list[str]]

SPACES = " "
SEPARATORS = (",", ";", "\t", "|")
# A unit in brackets stays with its heading, and a time of day with its date.
_SPACED_CELL = re.compile(
    r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M\b)?|\d+:\S+ [AP]M\b|\S+(?: [(\[][^)\]]*[)\]])?',
)


def split_rows(lines: Iterable[str], separator: str, *, file: str | None = None, lines_above: int = 0) -> Iterator[Row]:
    """The rows that hold anything, each with its last line's number. With a `file`, broken quotes are an error."""
    if separator == SPACES:
        numbered = enumerate(lines, start=lines_above + 1)
        yield from ((number, cells) for number, line in numbered if (cells := _spaced_cells(line)))
        return
    reader, last_line, strip = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0, str.strip
    try:
        for cells in reader:
            spans_rows, last_line = reader.line_num > last_line + 1, reader.line_num
            if spans_rows and file and any(cell.count("\n") > 1 and cell.count(separator) > 1 for cell in cells):
                raise csv.Error("a quoted cell runs over several rows")
            if any(stripped := list(map(strip, cells))):
                yield lines_above + last_line, stripped
    except csv.Error as error:
        if file:
            line = lines_above + reader.line_num
            raise InputError(Problem(file, line, f"cannot be split into cells ({error})", "Check the quotes")) from None


def fit_to_header(cells: list[str], width: int) -> list[str]:
    """A row with a cell for every heading."""
    if any(cells[width:]):
        raise BadValueError("the row has more cells than the header", "Quote any cell that holds the separator")
    return cells[:width] + [""] * (width - len(cells))


def _spaced_cells(line: str) -> list[str]:
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
