"""A pandas or Polars data frame, or a dict of columns, as the cells that a CSV file of it would hold.

Neither library is imported. A frame is known by its methods.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from datetime import timedelta
from os import PathLike
from typing import Any, Protocol, TypeAlias

import numpy as np

from config.problems import DATA_FRAME, InputError, Problem, quote
from config.tables.delimited import Row
from config.tables.headings import heading_of, parse_heading
from config.tables.source import Progress, Source, sample_runs
from config.tables.units import HOUR, Dimension, Unit

# The types of pd.NA, pd.NaT and numpy.ma.masked.
_MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")
_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_LARGEST_EXACT_WHOLE = 2**53


class Frame(Protocol):
    @property
    def columns(self) -> Any: ...


PathOrFrame: TypeAlias = str | PathLike[str] | Frame | Mapping[Any, Any]


class FrameSource(Source):
    """A row's line is its position, counted from 0 as in `frame.iloc[3]` and `frame.row(3)`."""

    def __init__(self, frame: Frame | Mapping[Any, Any], decimal: str | None) -> None:
        """`decimal` is the mark that the user has named for the numbers that the frame holds as text."""
        named = [(heading_of(name), values) for name, values in _named_columns(frame)]
        if not named:
            raise _refusal("has no columns", "Check the code that made it")
        header = [heading for heading, _ in named]
        super().__init__((0, header), ",")
        columns = _of_one_length(header, [_cells(heading, values, decimal or ".") for heading, values in named])
        rows = enumerate(map(list, zip(*columns, strict=True)))
        self._rows = [(position, cells) for position, cells in rows if any(cells) and cells != header]

    def rows(self, progress: Progress = lambda share: None) -> Iterator[Row]:
        return iter(self._rows)

    def sample(self, count: int) -> list[Row]:
        return [self._rows[at] for run in sample_runs(len(self._rows), count) for at in run]


def _named_columns(frame: Any) -> list[tuple[object, Any]]:
    # The type is asked, because a pandas frame also has an attribute for each of its columns.
    kind = type(frame)
    if isinstance(frame, Mapping):
        return list(frame.items())
    if hasattr(kind, "collect") and hasattr(kind, "collect_schema"):
        return _named_columns(frame.collect())
    if hasattr(kind, "get_columns"):
        return [(column.name, column) for column in frame.get_columns()]
    if hasattr(kind, "columns") and hasattr(kind, "iloc"):
        return [*_index_columns(frame), *frame.items()]
    raise TypeError(f"Give a path, a pandas or Polars data frame, or a dict of columns, and not a {kind.__name__}.")


def _index_columns(frame: Any) -> Iterator[tuple[object, Any]]:
    """The index holds data too, unless it only numbers the rows or repeats a column."""
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        numbers_rows = name is None and level == frame.index.nlevels - 1 and values.dtype.kind in "iu"
        repeats = any(name == other and values.tolist() == column.tolist() for other, column in frame.items())
        if len(values) and not numbers_rows and not repeats:
            yield name, values


def _cells(heading: str, values: Any, decimal: str) -> list[str] | str:
    """A single value gives a single text, which stands for every row."""
    unit = parse_heading(heading).unit
    time_unit = unit if unit and unit.of is Dimension.TIME else HOUR
    if isinstance(values, Mapping | Set) or getattr(values, "ndim", 1) > 1:
        raise _refusal(f"the column {quote(heading)} is not a list of values", "Give a list with a value for each row")
    if isinstance(values, np.ndarray) and values.ndim == 0:
        values = values[()]
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return _text(values, time_unit, decimal)
    items = values.to_list() if hasattr(values, "to_list") else values
    if str(getattr(values, "dtype", "")).casefold().startswith(("float32", "float[")):
        # As a Python float, 0.1 in single precision would be 0.10000000149.
        items = [np.float32(each) if isinstance(each, float) else each for each in items]
    return [_text(each, time_unit, decimal) for each in items]


def _of_one_length(header: list[str], columns: list[list[str] | str]) -> list[list[str]]:
    lengths = {len(each): name for name, each in zip(header, columns, strict=True) if isinstance(each, list)}
    if len(lengths) > 1:
        listed = ", ".join(f"{quote(name)} has {length}" for length, name in lengths.items())
        raise _refusal(f"the columns have different numbers of values ({listed})", "Write None for an empty cell")
    return [each if isinstance(each, list) else [each] * next(iter(lengths), 1) for each in columns]


def _text(value: object, time_unit: Unit, decimal: str) -> str:
    if isinstance(value, str):
        return value.replace("\u200b", "").strip()
    if isinstance(value, float | np.floating):
        return _number(value, decimal)
    if type(value).__name__ in _MISSING_TYPES or (not isinstance(value, Iterable) and value != value):
        return ""
    # With its unit, a duration cannot be taken for a time of day.
    if isinstance(value, timedelta):
        return f"{_number(value / timedelta(seconds=time_unit.scale), decimal)} {time_unit.symbol}"
    if isinstance(value, np.timedelta64):
        return f"{_number(value / np.timedelta64(1, 's') / time_unit.scale, decimal)} {time_unit.symbol}"
    if type(value).__name__ == "Decimal":
        return _number(float(str(value)), decimal)
    return value.decode(errors="replace").strip() if isinstance(value, bytes) else str(value)


def _number(value: float | np.floating[Any], decimal: str) -> str:
    if math.isnan(value):
        return ""
    # A missing value turns a pandas column of lot numbers or of 1 and 0 into floats.
    if value.is_integer() and abs(float(value)) < _LARGEST_EXACT_WHOLE:
        return str(int(value))
    text = str(value)
    # One more digit keeps 1.234 from being read as 1234 beside text such as "2,5".
    return (text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text).replace(".", decimal)


def _refusal(cause: str, fix: str) -> InputError:
    return InputError(Problem(DATA_FRAME, None, cause, fix))
