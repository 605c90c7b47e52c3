"""The units that a heading, a cell or an option may name."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto

from config.quantities import KELVIN_AT_0_C, seconds_in


class Dimension(Enum):
    TIME = auto()
    TEMPERATURE = auto()
    CURRENT = auto()
    VOLTAGE = auto()
    RESISTANCE = auto()
    CAPACITANCE = auto()
    LENGTH = auto()
    RATIO = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Unit:
    """A number times `scale`, plus `offset`, is in °C or in the SI unit of its dimension."""

    symbol: str
    of: Dimension
    scale: float = 1.0
    offset: float = 0.0


HOUR = Unit("h", Dimension.TIME, 3600.0)
DAY = Unit("d", Dimension.TIME, 86_400.0)
VOLT = Unit("V", Dimension.VOLTAGE)
CELSIUS = Unit("C", Dimension.TEMPERATURE)
FARAD = Unit("F", Dimension.CAPACITANCE)
PERCENT = Unit("%", Dimension.RATIO, 0.01)
FRACTION = Unit("ratio", Dimension.RATIO)
# A spreadsheet's count of days since 1899, which is what a date becomes when it loses its format.
SPREADSHEET_DATE = Unit("date", Dimension.TIME, DAY.scale)

_TIME_SYMBOLS = {1e-3: "ms", 1.0: "s", 60.0: "min", 3600.0: "h", 86_400.0: "d", 31_536_000.0: "y"}
_FOREIGN_TIMES = {
    word: symbol
    for symbol, words in {
        "ms": "msec millisecond milliseconds",
        "s": "sek sekunden seg segundos secondes 秒",
        "min": "minuten minutos 分 分钟 分鐘",
        "h": "std stunde stunden horas heures 時間 小时 小時",
        "d": "tag tage dia dias día días jour jours 日 天 日数 天数",
    }.items()
    for word in words.split()
}
_PREFIXES = {"t": 1e12, "g": 1e9, "M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_LONG_PREFIXES = {"giga": "g", "mega": "M", "meg": "M", "kilo": "k", "milli": "m", "micro": "u", "μ": "u"}
_LONG_PREFIXES |= {"nano": "n", "pico": "p"}
_PREFIXED = [
    (re.compile(rf"({'|'.join(_LONG_PREFIXES)}|[{prefixes}]?)(?:{names})"), dimension, symbol)
    for dimension, symbol, prefixes, names in (
        (Dimension.CURRENT, "A", "kmunpf", "(?:a|amps?|amp[eè]res?|amperios?)(?:dc)?"),
        (Dimension.VOLTAGE, "V", "kmunpf", "(?:v|volts?|voltios?)(?:dc)?|dcv"),
        (Dimension.RESISTANCE, "Ohm", "tgmk", "ω|ohms?|ohmios?"),
        (Dimension.CAPACITANCE, "F", "munp", "(?<=.)f|farads?"),
        (Dimension.LENGTH, "m", "mun", "(?<=.)m|meters?|metres?"),
    )
]
_DEGREES = re.compile(r"(?:°|deg\.?|degrees?|grad)?(c|celsius|centigrade|f|fahrenheit|k|kelvin)")
_TEMPERATURES = {
    "c": CELSIUS,
    "k": Unit("K", Dimension.TEMPERATURE, 1.0, -KELVIN_AT_0_C),
    "f": Unit("F", Dimension.TEMPERATURE, 1 / 1.8, -32 / 1.8),
}
_PERCENT = re.compile(r"%(?:r\.?[hf]\.?|hr)?|rh%|percent|pct")
_OTHERS = re.compile(r"[kmμu]?(?:hz|w|pa|bar)|hpa|psi|torr|ppm|rpm|db|newtons?|[km]g")


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    written = re.sub(r"[\s_]", "", plain_text(text[:40]))
    # Nobody logs megaamps, so capitals mostly change nothing.
    word = written.casefold()
    if scale := seconds_in(_FOREIGN_TIMES.get(word.rstrip("."), word)):
        return Unit(_TIME_SYMBOLS[scale], Dimension.TIME, scale)
    if found := _DEGREES.fullmatch(word):
        return _TEMPERATURES[found[1][0]]
    for pattern, dimension, symbol in _PREFIXED:
        if found := pattern.fullmatch(word):
            prefix = _LONG_PREFIXES.get(found[1], found[1])
            if dimension is Dimension.RESISTANCE and prefix == "m":
                # `mΩ` is a series resistance, but `c1_mohm` has only lost its capitals.
                if re.match("m[ΩO]|milli", written):
                    return Unit("mOhm", Dimension.OTHER)
                prefix = "M"
            return Unit((prefix.upper() if prefix in ("g", "t") else prefix) + symbol, dimension, _PREFIXES[prefix])
    if _PERCENT.fullmatch(word):
        return PERCENT
    if word in ("ratio", "micron", "microns"):
        return FRACTION if word == "ratio" else Unit("um", Dimension.LENGTH, 1e-6)
    return Unit(written, Dimension.OTHER) if _OTHERS.fullmatch(word) else None


def plain_text(text: str) -> str:
    """Without the full-width letters of East Asian keyboards, and with one degree sign."""
    return unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
