"""What the operator says about the parts on a board, and the table of their incoming measurements."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field

from config import quantities
from config.delimited import decimal_mark, find_header, fit_to_header, parse_number
from config.plan import Part
from config.problems import BadValueError, InputError, Problem, quote
from config.schema import Name, Section
from config.text import read_text

MAX_BYTES = 2**20

_HEADINGS = {
    "part": r"part|position|pos",
    "serial": r"serial(?:number|no)?|sn",
    "capacitance_f": r"(?:capacitance|cap|cp|cs|c)(?P<unit>[pnuμm]?f)?",
    "loss": r"(?:loss|df|dissipationfactor|tandelta|tanδ|tand|d)(?P<unit>%|percent|pct|ratio)?",
}
_AMBIGUITY_FIX = "Write a plain number, without thousands separators and not to exactly three decimals"
_FIXES = {"capacitance_f": "Name it like capacitance_uf", "loss": "Name it loss_percent, or loss_ratio for tan δ"}


class LoadedPart(Section):
    """Capacitance and loss are at 1 kHz, and loss is tan δ as a ratio."""

    part: Name
    serial: Name | None = None
    capacitance_f: float | None = None
    loss: float | None = None

    def breach(self, specified: Part) -> str | None:
        """How the part is outside the plan's limits, if it is."""
        if self.capacitance_f is not None and specified.capacitance_tolerance is not None:
            deviation = self.capacitance_f / specified.capacitance_f - 1
            if abs(deviation) > specified.capacitance_tolerance + 1e-12:
                return f"capacitance {deviation * 100:+.1f} % from nominal"
        if self.loss is not None and specified.max_loss is not None and self.loss > specified.max_loss + 1e-12:
            return f"loss {self.loss * 100:.3g} %"
        return None


class Loading(Section):
    lot: Name | None = None
    parts: list[LoadedPart] = Field([], max_length=1000)


def read_loading_table(path: Path) -> list[dict[str, Any]]:
    """The fields of a LoadedPart for each row."""
    file, text = str(path), read_text(path, max_bytes=MAX_BYTES)
    separator, (header_line, headings), below = find_header(text, file, lambda cells: len(list(_recognised(cells))))
    try:
        columns = _columns(headings)
    except BadValueError as error:
        raise InputError(Problem(file, header_line, error.cause, error.fix)) from None
    # A spreadsheet saves a percentage with its sign.
    loss_at, loss_scale = columns.get("loss", (None, None))
    percent_at = loss_at if loss_scale == 0.01 else None
    rows = [
        (line, [cell.rstrip("% ") if at == percent_at else cell for at, cell in enumerate(cells)])
        for line, cells in below
    ]
    if not rows:
        raise InputError(Problem(file, header_line, "there are no rows below the header", "Add a row for each part"))
    numbers = (cells[index] for _, cells in rows for index, scale in columns.values() if scale and index < len(cells))
    decimal = decimal_mark(numbers, separator)
    parts, problems = [], []
    for line, cells in rows:
        try:
            cells = fit_to_header(cells, len(headings))
            part: dict[str, Any] = {
                field: _number(cells[index], headings[index], decimal) * scale if scale else cells[index] or None
                for field, (index, scale) in columns.items()
            }
            if (position := re.fullmatch(r"[cC]?0*(\d+)", part["part"] or "")) is None:
                raise BadValueError(f"{quote(part['part'] or '')} is not a position", "Write C1, or 1")
            parts.append(part | {"part": f"C{position[1]}"})
        except BadValueError as error:
            problems.append(Problem(file, line, error.cause, error.fix))
    if problems:
        raise InputError(*problems[:20])
    return parts


def _number(cell: str, heading: str, decimal: str | None) -> float:
    try:
        return parse_number(cell, decimal, ambiguity_fix=_AMBIGUITY_FIX)
    except BadValueError as error:
        raise BadValueError(f"{heading}: {error.cause}", error.fix) from None


def _recognised(headings: list[str]) -> Iterator[tuple[int, str, str | None]]:
    for index, heading in enumerate(headings):
        word = re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", heading).casefold()).replace("1khz", "")
        for field, pattern in _HEADINGS.items():
            if match := re.fullmatch(pattern, word):
                yield index, field, match.groupdict().get("unit")


def _columns(headings: list[str]) -> dict[str, tuple[int, float | None]]:
    """Each field's column, and for a number the factor to its SI unit."""
    columns: dict[str, tuple[int, float | None]] = {}
    for index, field, unit in _recognised(headings):
        if field in columns:
            raise BadValueError(f"{quote(headings[index])} repeats an earlier column", "Remove or rename one")
        if field in _FIXES and unit is None:
            raise BadValueError(f"the column {quote(headings[index])} has no unit", _FIXES[field])
        scale = quantities.FARAD.parse(f"1 {unit}") if field == "capacitance_f" else 1.0 if unit == "ratio" else 0.01
        columns[field] = (index, scale if field in _FIXES else None)
    if "part" not in columns or len(columns) < 2:
        fix = "Use `part` with any of `serial`, `capacitance_uf` and `loss_percent`"
        raise BadValueError("the header does not name the parts and something about them", fix)
    return columns
