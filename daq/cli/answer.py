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
) -> None:
    """`reading` is how the table behind the result was read, if there is one."""
    if as_json:
        output.print_json(plain(values) | {"notes": list(notes)}, reading)
        return
    output.print_reading(reading)
    for table in tables:
        output.print_table(table)
    for note in notes:
        output.console().print(note)
