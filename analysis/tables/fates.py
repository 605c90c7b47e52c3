"""What each word in a life table's status column means, from its heading, its other words and the options."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from config.tables.headings import Heading
from config.tables.numbers import is_blank
from config.tables.options import TableOptions
from config.tables.statuses import STATUS_WORDS, Fate, fate_of, status_word, truth_of
from config.tables.vocabulary import Topic, fold

_DENIAL = re.compile(
    r"(no|none|not|kein|keine|keiner|sin|ninguno|aucun|aucune|pas|surviv\w+|censor\w+|suspen\w+)\b|なし|无"
)
_NEITHER = re.compile(r"exclu|invalid|void|lost|missing|notest|untested|skip|error|reject")
_MARKS = ("x", "×", "○", "●", "✓")
_BITS = {"1": True, "0": False}


@dataclass(frozen=True)
class Fates:
    """`of` has each different cell, with None for one that is not understood. `modes` are those that name a mode."""

    of: dict[str, Fate | None]
    modes: frozenset[str] = frozenset()

    @property
    def unknown(self) -> list[str]:
        return [cell for cell, fate in self.of.items() if fate is None]


def yes_means_failed(heading: Heading) -> bool | None:
    failure, censor = heading.says(Topic.FAILURE), heading.says(Topic.CENSOR)
    return None if failure == censor else failure


def read_fates(heading: Heading, cells: Iterable[str], options: TableOptions, *, holds_modes: bool = False) -> Fates:
    """`holds_modes` is for a column of failure modes that stands in for a missing status."""
    distinct = list(dict.fromkeys(cells))
    named = {status_word(each) for each in options.suspended}
    words = {status_word(cell) for cell in distinct if not is_blank(cell)}
    of: dict[str, Fate | None] = {}
    for cell in distinct:
        if status_word(cell) in named:
            of[cell] = Fate.SUSPENDED
        elif holds_modes:
            of[cell] = Fate.SUSPENDED if _says_no_failure(cell) else None
        elif is_blank(cell):
            of[cell] = _fate_of_blank(heading, distinct)
        else:
            of[cell] = _fate(cell, words, yes_means_failed(heading), options.one_means)
    known = set(of.values()) - {None}
    if not (holds_modes or known == {Fate.SUSPENDED} or (named and not known)):
        return Fates(of)
    # Where only the survivors have a known word, each other word says how a part failed.
    others = [cell for cell, fate in of.items() if fate is None and (holds_modes or not is_blank(cell))]
    failures = [cell for cell in others if named or (holds_modes and status_word(cell) != "0") or _could_be_mode(cell)]
    are_modes = holds_modes or not named or len(set(map(status_word, failures))) > 1
    modes = frozenset(cell for cell in failures if are_modes and (holds_modes or len(cell) > 1))
    return Fates(of | dict.fromkeys(failures, Fate.FAILED), modes)


def _fate(cell: str, words: set[str], yes_is_failed: bool | None, one_means: str | None) -> Fate | None:
    word, truth = status_word(cell), truth_of(cell)
    # The letters of true and false, and of sí and no, are also those of failed and suspended.
    if words in ({"t", "f"}, {"s", "n"}):
        truth = word in ("t", "s")
    elif word == "f" and yes_is_failed and len(words) == 1:
        return None
    elif fate := fate_of(cell) or _fate_of_letter(word, words, yes_is_failed):
        return fate
    if truth is not None and yes_is_failed is not None:
        return Fate.FAILED if truth == yes_is_failed else Fate.SUSPENDED
    # Programs disagree on what 1 means under `censored`. Under `failed` they do not.
    one_is_failed = (yes_is_failed or None) if one_means is None else one_means == "failed"
    truth = _BITS.get(word, truth)
    if truth is None or one_is_failed is None:
        return None
    return Fate.FAILED if truth == one_is_failed else Fate.SUSPENDED


def _fate_of_letter(word: str, words: set[str], yes_is_failed: bool | None) -> Fate | None:
    """These mean one thing beside one word, and another beside the next. C is censored, but also complete."""
    if word not in ("c", "p", "u", "e", "complete", *_MARKS):
        return None
    others = {fate_of(each) for each in words - {word}}
    if word in ("c", "p") and Fate.SUSPENDED not in others:
        is_paired = others - {None} or (word == "c" and (words & {"u", "e"} or yes_is_failed is False))
        return Fate.SUSPENDED if is_paired else None
    if word in ("u", "e", "complete") and Fate.FAILED not in others:
        return Fate.FAILED if words & {"c", "r", "censored", "right", "rightcensored"} else None
    if word in _MARKS and len(words) == 1 and yes_is_failed is not None:
        return Fate.FAILED if yes_is_failed else Fate.SUSPENDED
    return None


def _fate_of_blank(heading: Heading, cells: list[str]) -> Fate | None:
    """Under `Failed` or `Censored`, a lab may mark only the rows to which that applies."""
    yes_is_failed, marks = yes_means_failed(heading), [cell for cell in cells if not is_blank(cell)]
    if yes_is_failed is None or len(marks) != 1:
        return None
    marked = _fate(marks[0], {status_word(marks[0])}, yes_is_failed, None)
    if marked is not (Fate.FAILED if yes_is_failed else Fate.SUSPENDED):
        return None
    return Fate.SUSPENDED if yes_is_failed else Fate.FAILED


def _says_no_failure(cell: str) -> bool:
    if is_blank(cell):
        return cell != "?"
    is_word = len(cell) > 1 or not cell.isascii()
    return (is_word and fate_of(cell) is Fate.SUSPENDED) or bool(_DENIAL.match(fold(cell)))


def _could_be_mode(cell: str) -> bool:
    word = status_word(cell)
    is_misspelt = difflib.get_close_matches(word, STATUS_WORDS, cutoff=0.8)
    is_doubtful = is_misspelt or _NEITHER.match(word) or _DENIAL.match(fold(cell)) or truth_of(cell) is not None
    return (len(word) > 2 or not word.isascii()) and not word.isdigit() and not is_doubtful
