"""Time zones by name, in an option or after a timestamp."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from config.problems import BadValueError, quote

_HOURS_EAST = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "EDT",
        0: "WET",
        1: "CET MEZ WEST BST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "SGT HKT AWST MYT PHT",
        9: "JST KST",
        10: "AEST",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
# CST is also China's time. Either reading gives the same durations, so it needs no option.
_SHARED = ("CST", "BST")
# `date` and Java write the zone before the year.
_NAME = re.compile(
    r"(?:(?<=[\dM]) |(?<=\d)(?=\[))[(\[]?(?![AP]M\b)([A-Z]{3,5}|[A-Z][a-z]+/[\w/+-]+)[)\]]?(?=$| \d{4}$)"
)


def parse_zone(name: str) -> tzinfo:
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        fix = "Give one such as Europe/Berlin; Windows needs the package tzdata for that"
        raise BadValueError(f"{quote(name)} is not a known time zone", fix) from None


def split_zone(cell: str, local: tzinfo | None) -> tuple[str, tzinfo | None]:
    """The timestamp without its zone's name, and that zone. None means the `local` one."""
    if ":" not in cell or (found := _NAME.search(cell)) is None:
        return cell, None
    name, rest = found[1], cell[: found.start()] + cell[found.end() :]
    if "/" in name or name in ("UTC", "GMT"):
        return rest, parse_zone(name.replace("GMT", "UTC"))
    if local and (name in _SHARED or name not in _HOURS_EAST):
        return rest, None
    if name not in _HOURS_EAST:
        raise BadValueError(f"{quote(name)} does not name one time zone", "Give --timezone, such as Asia/Kolkata")
    return rest, timezone(timedelta(hours=_HOURS_EAST[name]))
