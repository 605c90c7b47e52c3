"""One heading of a table, as a name, a unit and the topics of its words."""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from config.tables.units import FARAD, Dimension, Unit, parse_unit, plain_text
from config.tables.vocabulary import Topic, read_words

_CLOCK_FORMAT = re.compile(r"(?i)[dhmy]{1,4}([-:/. t]+[dhmsyf]{1,4})+|utc|local|iso(8601)?")
_BRACKETS = re.compile(r"[\s_]*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]")
# Outside brackets, the unit is the last word, or the end of a name written as one word.
_ENDINGS = [
    re.compile(r"(?i)(.*?)(?:[\s_]+in)?[\s_/,.-]+((?:deg(?:rees?)?[\s_]*|° ?)?[^\s_/,.-]+(?:[ _]dc)?)\.?"),
    re.compile(r"(.*\d)([^\d\s]{2,}|A)"),
    re.compile(r"(.*[a-z])((?:Deg|°)?[A-Z][a-z]*|°[CF]|%)"),
]
_QUANTITY = r"(?:leakage[\s_]current|leakage|current|dcl|insulation[\s_]resistance|resistance|ir)"
_MEASURED = {Topic.CURRENT, Topic.VOLTAGE, Topic.TEMPERATURE, Topic.RESISTANCE, Topic.CHANNEL}


@dataclass(frozen=True)
class Heading:
    """`label` is the name by which options address the column: its text, or `Unit#2` and `#5` where that is not unique.

    `name` is the text without its unit. `has_odd_unit` says that brackets hold something that is no known unit.
    """

    index: int
    text: str
    label: str
    name: str
    unit: Unit | None
    topics: frozenset[Topic]
    is_partly_unknown: bool
    has_odd_unit: bool = False

    @property
    def dimension(self) -> Dimension | None:
        return self.unit.of if self.unit else None

    @property
    def is_numbered(self) -> bool:
        return bool(re.search(r"\d", self.name))

    def says(self, *topics: Topic) -> bool:
        """Whether any of its words is about one of these topics."""
        return not self.topics.isdisjoint(topics)

    def says_only(self, *topics: Topic) -> bool:
        """Whether all its words are known, and about these topics."""
        return not self.is_partly_unknown and self.topics <= set(topics)


def heading_of(name: object) -> str:
    """The name of a data frame's column may be a number, or a tuple such as `("Time", "h")`."""
    if isinstance(name, tuple):
        return " ".join(filter(None, map(heading_of, name)))
    return "" if name is None else str(name).strip()


def parse_headings(cells: Sequence[str]) -> list[Heading]:
    # Beside `DUT B`, the A of `DUT A` is no ampere and the C of `DUT C` no degree. So it is with `1A` beside `1B`.
    shapes = [re.sub(r"\d+", "0", cell[:-1]) if cell[-1:].isalpha() else None for cell in cells]
    lettered = {shape for shape, cell in zip(shapes, cells, strict=True) if re.fullmatch(r"(.+[ _-]|.*\d)[Bb]", cell)}
    counts, seen, headings = Counter(cells), Counter[str](), []
    for index, (cell, shape) in enumerate(zip(cells, shapes, strict=True)):
        seen[cell] += 1
        label = f"#{index + 1}" if not cell else f"{cell}#{seen[cell]}" if counts[cell] > 1 else cell
        heading = _heading(cell, cell, None, cell[:-1]) if shape in lettered else parse_heading(cell)
        headings.append(dataclasses.replace(heading, index=index, label=" ".join(label.split())))
    return headings


@functools.lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    name = " ".join(plain_text(text[:200]).lstrip("#% ").rstrip(":*?").split())
    # BenchVue puts the user's name for a channel after its unit.
    name = re.sub(r"^\d+ ?(\([^()]+\)) ?- ?(.+)", r"\2 \1", name)
    if (alone := parse_unit(name)) and _can_stand_alone(name, alone):
        return _heading(text, name, alone, "")
    for found in reversed(list(_BRACKETS.finditer(name))):
        if (unit := parse_unit(found[1])) or _CLOCK_FORMAT.fullmatch(found[1]):
            return _heading(text, (name[: found.start()] + name[found.end() :]).strip(" -_"), unit)
    for stem, ending in _endings(name):
        if ((unit := parse_unit(ending)) and _can_end(stem, ending, unit)) or _CLOCK_FORMAT.fullmatch(ending):
            return _heading(text, stem, unit)
    brackets = [found[1] for found in _BRACKETS.finditer(name)]
    words = [each for each in brackets if not each.isdigit()]
    is_odd = any(read_words(each).is_partly_unknown or len(each) == 1 or re.search(r"\d\d", each) for each in words)
    return dataclasses.replace(_heading(text, name, None), has_odd_unit=is_odd)


def _heading(text: str, name: str, unit: Unit | None, words: str | None = None) -> Heading:
    wording = read_words(name if words is None else words)
    if unit and unit.symbol == "F" and Topic.CAPACITANCE in wording.topics and Topic.TEMPERATURE not in wording.topics:
        unit = FARAD
    return Heading(0, text, text, _part_name(name), unit, wording.topics, wording.is_partly_unknown)


def _can_stand_alone(name: str, unit: Unit) -> bool:
    """`Hours` and `uA` are units, but `C`, `D` and `Std` more often name something."""
    if unit.of is Dimension.TIME:
        return name.casefold().rstrip(".") not in ("d", "y", "std", "時間")
    return len(name) > 1 and name.casefold() != "ratio"


def _can_end(stem: str, ending: str, unit: Unit) -> bool:
    wording = read_words(stem)
    if unit.of is Dimension.TIME and ending.casefold() in ("min", "std", "時間"):
        # `C1 Min` and `Current Std` are statistics.
        is_part = Topic.T50 not in wording.topics and re.search(r"\d", stem)
        return not (is_part or wording.topics & _MEASURED or (ending == "時間" and wording.topics))
    # `F/S` and `S/N` are no seconds, `Lot A` no amperes, and `Rack C` no degrees.
    is_label = wording.topics & {Topic.STATUS, Topic.LOT, Topic.GROUP} and not wording.topics & {Topic.TIME}
    return not (len(ending) == 1 and is_label) and not re.search(r"(?i)(\bf( or)?|\bp)$", stem)


def _endings(name: str) -> list[tuple[str, str]]:
    splits = [(found[1], found[2]) for pattern in _ENDINGS if (found := pattern.fullmatch(name))]
    if read_words(name).is_partly_unknown:
        # As in `timemin` and `CAPACITANCEUF`.
        cuts = [cut for cut in range(len(name) - 1, max(len(name) - 11, 1), -1) if parse_unit(name[cut:])]
        stems = [(cut, read_words(name[:cut])) for cut in cuts]
        splits += [(name[:cut], name[cut:]) for cut, each in stems if each.topics and not each.is_partly_unknown]
    return splits


def _part_name(name: str) -> str:
    # BenchLink puts the user's name for a channel in angle brackets after its number.
    if found := re.fullmatch(r"\d+ ?<(.+)>", name):
        return found[1].strip()
    return re.sub(rf"(?i)^{_QUANTITY}[\s_:-]+(?!(current|resistance)$)|(?<!leakage)[\s_:-]+{_QUANTITY}$", "", name)
