"""A table for people to read, in the terminal or in a report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    """The first `text_columns` hold words, and the rest numbers."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1
