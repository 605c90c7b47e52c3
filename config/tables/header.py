"""Finds the header among titles and settings, by its words and by the rows of numbers under it."""

import io
import itertools
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from config.tables.delimited import SEPARATORS, SPACES, Row, split_rows
from config.tables.headings import parse_heading
from config.tables.units import Dimension, parse_unit
from config.tables.vocabulary import Topic

# BenchLink lists the settings of each channel above its header.
HEADER_WITHIN_ROWS = 400
_MOST_CELLS = 60
_MOST_CHARACTERS = 200_000
_VALUE = re.compile(
    r"[-+<>≥]? ?[.,]?\d[-+\d.,:/' eETZ]*(?:[^\W\d]{1,4}|°[CF]|%| ?[AP]M)?|.{0,16}\d:\d\d.{0,20}|\d+[-/ ]\w+[-/ ]\d+"
)
_TIMES = (Topic.TIME, Topic.STAMP, Topic.ELAPSED, Topic.DATE, Topic.LIFE, Topic.T50)


@dataclass(frozen=True)
class Header:
    """A table that begins with its numbers has a header of empty headings, on the line above them."""

    row: Row
    score: float
    separator: str = ""


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return _VALUE.fullmatch(cell[:60]) is not None


def is_row_of_units(cells: Sequence[str]) -> bool:
    return not any(map(is_value, cells)) and any(parse_unit(cell.strip("()[]")) for cell in cells)


def header_in_text(text: str, named: Container[str]) -> Header | None:
    """With the separator that gives the best one. `named` are the headings that the user's options mention."""
    found: list[Header] = []
    for separator in (*SEPARATORS, SPACES):
        if separator == SPACES and any(len(each.row[1]) > 1 and each.score > 4 for each in found):
            break
        rows = list(itertools.islice(split_rows(io.StringIO(text[:_MOST_CHARACTERS]), separator), HEADER_WITHIN_ROWS))
        if (separator == "," or separator in text) and (header := header_among(rows, named)):
            found.append(Header(header.row, header.score, separator))
    # A lone cell that holds another separator is a whole row, left unsplit.
    split = [each for each in found if len(each.row[1]) > 1 or not re.search("[;\t|]", each.row[1][0])]
    split = [each for each in split if each.separator != SPACES or not re.search("[,;]", "".join(each.row[1]))]
    return max(split or found, key=lambda header: header.score, default=None)


def header_among(rows: Sequence[Row], named: Container[str]) -> Header | None:
    if not rows:
        return None
    values = [{at for at, cell in enumerate(cells[:_MOST_CELLS]) if is_value(cell)} for _, cells in rows]
    # The lower half stands for the body, but for its last row, which may be cut short or a total.
    lower = range(len(rows) // 2, max(len(rows) - 1, len(rows) // 2 + 1))
    body = max(lower, key=lambda at: len(values[at]))
    width = len(rows[body][1])
    scores = {}
    for at, (_, cells) in enumerate(rows[: body + 1]):
        words = {index for index, cell in enumerate(cells[:_MOST_CELLS]) if cell} - values[at]
        if not _could_be_header(cells, words, values[at], values[body]):
            continue
        follows = any(each & values[body] for each in values[at + 1 : at + 3])
        fit = min(len(cells), width) / max(len(cells), width) if values[body] else 1.0
        scores[at] = (_known(cells, named) + len(words & values[body]) + 3 * follows) * (1 + fit) / 2
        if at - 1 in scores and is_row_of_units(cells) and len(rows[at - 1][1]) >= len(cells) > 1:
            scores[at] = min(scores[at], scores[at - 1]) if sum(map(bool, rows[at - 1][1])) > 1 else scores[at]
    if not scores:
        return Header((rows[0][0] - 1, [""] * width), len(values[body]))
    best = max(scores, key=scores.__getitem__)
    return Header(rows[best], scores[best])


def _could_be_header(cells: list[str], words: set[int], values: set[int], body: set[int]) -> bool:
    """It has words where the body has numbers. Its own numbers, if any, are those of channels."""
    if not values:
        return bool(words)
    is_named = any(parse_heading(cells[at]).says(*_TIMES) or len(cells[at]) > 1 for at in words & body)
    return is_named and not any(re.fullmatch(r"[-+]?\d*[.,:/-]\d.*", cells[at]) for at in values)


def _known(cells: list[str], named: Container[str]) -> int:
    headings = [parse_heading(cell) for cell in cells[:_MOST_CELLS] if cell]
    has_time = any(each.says(*_TIMES) or each.dimension is Dimension.TIME for each in headings)
    topics = {each.topics for each in headings if each.topics and not each.is_partly_unknown}
    with_unit = sum(each.unit is not None for each in headings)
    return 3 * has_time + min(len(topics), 4) + 2 * with_unit + 5 * sum(cell in named for cell in cells)
