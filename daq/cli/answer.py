"""One result, printed for a person or for a program."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from analysis.text.formats import plain
from config.tables.layout import Reading
from config.text_table import TextTable
from daq.cli import output


def show(
    as_json: bool,
    values: Mapping[str, Any],
    tables: Iterable[TextTable],
    notes: Sequence[str] = (),
    reading: Reading | None = None,
    first: Sequence[str] = (),
) -> None:
    """`reading` is how the table behind the result was read, if there is one. `first` goes before any result."""
    if as_json:
        output.print_json(plain(values) | {"notes": list(notes)}, reading, first)
        return
    output.print_reading(reading)
    for sentence in first:
        output.console().print(sentence + "\n", style="bold")
    for table in tables:
        output.print_table(table)
    for note in (each for each in notes if each not in first):
        output.console().print(note)
