"""Rewrites the command-line options in a message's advice as the keywords that a Python caller gives."""

import contextlib
import dataclasses
import json
import re
import shlex
from collections.abc import Iterator

from config.problems import InputError, Problem
from config.tables.options import TableOptions

_NAMES = "|".join(each.name.replace("_", "-") for each in dataclasses.fields(TableOptions))
# The three forms that `typed` writes. A full stop that ends the sentence is no part of a value.
_VALUE = r""""[^"]*"|'[^']*'(?:"'"'[^']*')*|[\w=:./+-]+?(?=\. (?!--)|, | |$)"""
_OPTION = re.compile(
    rf"--(?:(decimal) ([.,])|(ignore|suspended) ({_VALUE})"
    rf"|({_NAMES})(?![\w-])(?: (?!(?:or|and|to|if)\b|--)({_VALUE}))?)"
)
_OPTIONS = re.compile(rf"(?<!\S){_OPTION.pattern}(?: {_OPTION.pattern})*")


@contextlib.contextmanager
def advice_as_keywords() -> Iterator[None]:
    """An `InputError` from inside advises `column={"Age": "time:h"}` in place of `--column Age=time:h`."""
    try:
        yield
    except InputError as error:
        raise InputError(*map(_with_keywords, error.problems)) from None


def _with_keywords(problem: Problem) -> Problem:
    # A wrong option stands in the place of the file.
    file = problem.file[2:].replace("-", "_") if re.fullmatch(f"--({_NAMES})", problem.file) else problem.file
    return dataclasses.replace(problem, file=file, fix=_OPTIONS.sub(lambda found: _keywords(found[0]), problem.fix))


def _keywords(options: str) -> str:
    """Options that stand together become one list of arguments, in which no keyword is repeated."""
    values: dict[str, list[str]] = {}
    for found in _OPTION.finditer(options):
        name, *value = filter(None, found.groups())
        values.setdefault(name.replace("-", "_"), []).extend(shlex.split(each)[0] for each in value)
    return ", ".join(_keyword(name, given) for name, given in values.items())


def _keyword(name: str, values: list[str]) -> str:
    if name == "all_failed":
        return "all_failed=True"
    if not values:
        return f"the keyword `{name}`"
    value: object = values if len(values) > 1 else values[0]
    if name == "column":
        value = {heading: role for heading, _, role in (each.rpartition("=") for each in values)}
    return f"{name}={json.dumps(value, ensure_ascii=False)}"
