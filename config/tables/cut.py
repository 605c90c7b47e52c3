"""Tells whether a last line without a line end was cut short. Many editors save a whole one in the same way."""

import re
from collections.abc import Sequence

from config.tables.statuses import fate_of

_FEWEST_ROWS = 3
_NUMBER = re.compile(r"[-+]?(\d*)(?:[.,](\d*))?(?:([eE])[-+]?(\d*))?")


def damaged_from(cells: list[str], above: Sequence[list[str]], *, is_log: bool) -> int | None:
    """The first cell that cannot be trusted, judged by the rows `above`. None if the row looks whole."""
    last = len(cells) - 1
    if not above or not re.search(r"\d", "".join(cells)):
        return None
    filled = min(max(at for at, cell in enumerate(row) if cell) for row in above)
    column = [row[last] for row in above if last < len(row) and row[last]]
    if len(above) >= (1 if is_log else _FEWEST_ROWS) and (last < filled or (last == filled and not cells[last])):
        is_whole_word = not _NUMBER.fullmatch(cells[last]) and (cells[last] in column or fate_of(cells[last]))
        return last + bool(is_whole_word)
    if len(column) < _FEWEST_ROWS or not cells[last] or cells[last] in column:
        return None
    return last if _is_cut(cells[last], column, is_log=is_log) else None


def _is_cut(cell: str, column: list[str], *, is_log: bool) -> bool:
    numbers = [found for each in column if (found := _NUMBER.fullmatch(each))]
    if not numbers or (own := _NUMBER.fullmatch(cell)) is None:
        # The start of a word, or of a date or time whose length never varies.
        is_stamp = len({len(each) for each in column}) == 1 and all(re.search(r"\d[:/-]\d", each) for each in column)
        is_word = len(set(column)) <= len(column) / 2 and any(each.startswith(cell) for each in column)
        return (is_stamp and len(cell) < len(column[0])) or (is_word and len(cell) > 1)
    if not (own[1] or own[2]) or own[4] == "" or own[2] == "":
        return True
    if all(each[3] for each in numbers) and len(own[4] or "") < min(len(each[4]) for each in numbers):
        # A workbook's or a person's number may have no exponent, but a logger's format does not change.
        return is_log or own[3] is not None
    decimals = {len(each[2] or "") for each in numbers}
    # People leave out a closing zero, so only such a zero shows that the format is fixed.
    is_fixed = len(decimals) == 1 and (is_log or any((each[2] or "").endswith("0") for each in numbers))
    if is_fixed and min(decimals) > 0:
        return len(own[2] or "") < min(decimals)
    return is_log and own[2] is None and own[3] is None and 5 * int(own[1][:30]) <= int(numbers[-1][1][:30] or 0)
