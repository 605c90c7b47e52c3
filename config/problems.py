"""Mistakes in input, each with its place, cause and fix."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

# Stands in the place of a file's name. The `line` of a problem is then the position of a row.
DATA_FRAME = "the data frame"


@dataclass(frozen=True)
class Problem:
    file: str
    line: int | None
    cause: str
    fix: str

    def __str__(self) -> str:
        place = self.file
        if self.line is not None:
            place += f", row {self.line} (counted from 0)" if self.file == DATA_FRAME else f":{self.line}"
        return f"{place}: {self.cause}. {self.fix}."


class InputError(Exception):
    """Everything found wrong with some input, so that one round of editing can fix it all."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = tuple(sorted(dict.fromkeys(problems), key=lambda each: (each.file, each.line or 0)))
        super().__init__("\n".join(map(str, self.problems)))


class BadValueError(ValueError):
    """A wrong value, raised by code that does not know which file it came from."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(f"{cause}. {fix}.")
        self.cause = cause
        self.fix = fix


def quote(text: object) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a word that is not among the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1)
    close = close or [choice for choice in by_folded if word and choice.startswith(word.casefold()[:5])]
    if close:
        return f"Write {quote(by_folded[close[0]])} if that is what you meant"
    return "Use one of: " + ", ".join(list(by_folded.values())[:20])
