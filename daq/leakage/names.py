"""What the names of a log's channels show when they are seen together."""

import re
from collections import Counter
from collections.abc import Sequence

from config.problems import BadValueError, quote
from config.tables.headings import Heading
from config.tables.vocabulary import Topic, read_words
from config.text import is_one_line

MAX_PARTS = 10_000
STATISTICS = (Topic.AVERAGE, Topic.EXTREME, Topic.SCATTER)
FLAG_NAME = re.compile(r"(?i)(.+?)[\s_-]*[(\[]?(blown|excluded)[)\]]?")


def stem(heading: Heading) -> str:
    """What `C1` and `C12` share, and `DUT A` and `DUT B`. A name with no number or letter of its own is its stem."""
    name = heading.name.casefold()
    return re.sub(r"\d.*" if re.search(r"\d", name) else r"(^|[ _-])[a-z]$", "", name).rstrip(" _-#")


def in_families(headings: Sequence[Heading]) -> list[Heading]:
    """Those whose names differ from another's only by a number or a letter."""
    counts = Counter(map(stem, headings))
    return [each for each in headings if counts[stem(each)] > 1]


def names_a_part(heading: Heading) -> bool:
    """`C4` and `DUT 7` do. `Ch 104` may be wired to anything."""
    is_worded = heading.is_numbered and heading.says(Topic.PART, Topic.POSITION, Topic.SERIAL, Topic.CAPACITANCE)
    return is_worded or bool(re.fullmatch(r"(?i)(c|p|s|sample)[ _-]?\d+|[a-h]", heading.name))


def without_statistic(heading: Heading) -> str:
    """`C1 max` and `C1 current` are both of C1."""
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.name))
    dropped = {*STATISTICS, Topic.CURRENT, Topic.VALUE, Topic.RESISTANCE, Topic.VOLTAGE}
    is_dropped = [
        (each := read_words(word)).topics and each.topics <= dropped and not each.is_partly_unknown for word in words
    ]
    # The letter of `I1` stays with its number.
    kept = [
        word
        for at, word in enumerate(words)
        if not is_dropped[at] or (len(word) == 1 and "".join(words[at + 1 : at + 2]).isdigit())
    ]
    return " ".join(kept).casefold()


def part_name(heading: Heading) -> str:
    return found[1] if (found := FLAG_NAME.fullmatch(heading.text)) else heading.name


def require_part_name(name: str) -> None:
    if not 0 < len(name) <= 100 or not is_one_line(name):
        raise BadValueError(f"{quote(name)} cannot name a part", "Use 1 to 100 printable characters")
