"""What each column of a life table is, from its heading, and what its words mean."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from analysis.tables.life_table import UNKNOWN_MODE
from config.problems import BadValueError, quote
from config.quantities import KELVIN_AT_0_C, SECONDS_PER_HOUR, seconds_in
from config.text import is_one_line

_HEADINGS = {
    "time": ("time", "ttf", "timetofailure", "failuretime", "life", "lifetime", "end", "endtime"),
    "start": ("start", "starttime"),
    "temperature": ("temperature", "temp"),
    "voltage": ("voltage", "bias"),
    "status": ("status", "state", "fs", "result", "outcome"),
    "mode": ("mode", "failuremode"),
    "count": ("count", "quantity", "qty"),
    "role": ("role",),
    "part": ("part", "partid", "id", "serial", "run", "lot", "unsureh"),
}
_FIELD_OF = {heading: field for field, headings in _HEADINGS.items() for heading in headings}
_EXAMPLE = {"time": "time_h, time_min or time_s", "start": "start_h", "temperature": "temperature_c"}
_FAILED_OF = {
    **dict.fromkeys(("f", "fail", "failed", "failure"), True),
    **dict.fromkeys(("s", "suspended", "suspension", "censored", "survived"), False),
}
_MODE_OF = {"slow degradation": "slow", **dict.fromkeys(("", "-", "?", "n/a", "na", "none", "null"), UNKNOWN_MODE)}


@dataclass(frozen=True)
class Column:
    field: str
    heading: str
    unit: str = ""

    @property
    def is_numeric(self) -> bool:
        return self.field in ("time", "start", "temperature", "voltage", "count")

    def converter(self) -> Callable[[float], float]:
        """From the column's unit to hours, °C or volts."""
        if self.field in ("time", "start") and (unit_s := seconds_in(self.unit)):
            return lambda value: value * (unit_s / SECONDS_PER_HOUR)
        converters: dict[tuple[str, str], Callable[[float], float]] = {
            ("temperature", "c"): float,
            ("temperature", "k"): lambda value: round(value - KELVIN_AT_0_C, 9),
            ("temperature", "f"): lambda value: round((value - 32) / 1.8, 9),
            ("voltage", "v"): float,
            ("voltage", "kv"): lambda value: value * 1000,
            ("count", ""): float,
        }
        if (self.field, self.unit) not in converters:
            fix = f"Name it with its unit, as in {_EXAMPLE.get(self.field, 'voltage_v')}"
            raise BadValueError(f"the column {quote(self.heading)} has no known unit", fix)
        return converters[self.field, self.unit]


def recognise(heading: str) -> Column | None:
    plain = unicodedata.normalize("NFKC", heading[:200].replace("º", "°"))
    words = [word for word in re.findall(r"[^\W_]+", plain.casefold()) if word not in ("in", "deg")]
    if field := _FIELD_OF.get("".join(words)):
        return Column(field, heading)
    # The unit is the last word, or the end of a heading written as one word.
    joined = "".join(words)
    for cut in range(len(joined) - 1, 0, -1):
        field, unit = _FIELD_OF.get(joined[:cut]), joined[cut:].removeprefix("deg")
        if field in ("time", "start") and seconds_in(unit):
            return Column(field, heading, unit)
        if (field == "temperature" and unit in ("c", "k", "f")) or (field == "voltage" and unit in ("v", "kv")):
            return Column(field, heading, unit)
        if field in ("time", "start", "temperature", "voltage") and len(words) == 2 and unit == words[1]:
            return Column(field, heading, unit)
    return None


def parse_failed(cell: str) -> bool:
    if cell.casefold() not in _FAILED_OF:
        doubt = "could mean failed or suspended" if cell in ("0", "1") else "is not a status"
        raise BadValueError(f"{quote(cell)} {doubt}", "Write F for a failure and S for a suspension")
    return _FAILED_OF[cell.casefold()]


@functools.lru_cache(maxsize=256)
def parse_mode(cell: str) -> str:
    mode = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).strip(".,;*")
    if len(mode) > 100 or not is_one_line(mode):
        raise BadValueError(f"{quote(cell)} cannot name a mode", "Use up to 100 printable characters")
    # A slip would otherwise become a mode of its own, and take its failures out of the real one.
    for meant in difflib.get_close_matches(mode, ("catastrophic", "slow degradation"), cutoff=0.9):
        if meant != mode:
            raise BadValueError(f"{quote(cell)} looks misspelt", f"Write {quote(meant)}, or a clearly different name")
    return _MODE_OF.get(mode, mode)


def parse_verification(cell: str) -> bool:
    if cell.casefold() not in ("", "fit", "verification"):
        raise BadValueError(f"{quote(cell)} is not a role", "Write fit or verification")
    return cell.casefold() == "verification"
