"""What every format of file gives: a header, and the rows under it."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from config.tables.delimited import Row

Progress = Callable[[float], None]


@dataclass(frozen=True)
class CutRow:
    """A last row that was cut short. Its cells are whole up to the one at `damaged_from`."""

    row: Row
    damaged_from: int


class Source(ABC):
    """`notes` and `cut` are complete once `rows` has been read to its end. `decimal` is set if the file states it."""

    def __init__(self, header: Row, separator: str = "", decimal: str | None = None) -> None:
        self.header, self.separator, self.decimal = header, separator, decimal
        self.notes: list[str] = []
        self.cut: CutRow | None = None

    @abstractmethod
    def rows(self, progress: Progress = lambda share: None) -> Iterator[Row]:
        """Anew at each call. `progress` is told the share of the file that has been read."""

    def sample(self, count: int) -> list[Row]:
        """About `count` rows in runs from all along the file, or every row of a short one."""
        return list(itertools.islice(self.rows(), count))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def sample_runs(rows: int, count: int) -> list[range]:
    """Which of so many rows make a sample: the first ones, the last ones, and runs between them."""
    if rows <= count:
        return [range(rows)]
    first, length = count // 2, max(count // 16, 1)
    ends = [first + (rows - first) * eighth // 8 for eighth in range(1, 9)]
    return [range(first), *(range(max(end - length, first), end) for end in ends)]
