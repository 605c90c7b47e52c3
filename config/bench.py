"""The bench file: one station's instruments, and the boards wired to them."""

import ipaddress
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from config import quantities
from config.problems import BadValueError, Problem, quote, suggest
from config.schema import (
    Celsius,
    CelsiusDifference,
    File,
    Fraction,
    Name,
    Ohms,
    PositiveSeconds,
    Section,
    Volts,
    as_list,
    parsed_by,
    validate,
)
from config.text import read_text
from config.yaml_document import MAX_BYTES, Document, KeyPath, parse_yaml

MAX_POSITIONS = 1000

_ROLE_OF_OPTION = {"nplc": "monitor", "word_order": "oven", "modbus_unit": "oven", "max_temperature": "oven"}
_ROLE_OF_OPTION |= {"terminals": "source", "interlock": "source"}


def _parse_channels(value: Any) -> list[int]:
    channels: list[int] = []
    for item in ",".join(str(each).strip("(@)") for each in as_list(value)).split(","):
        span = re.fullmatch(r"\s*(\d{1,4})\s*(?:(?:[-–—:]|\.\.|to)\s*(\d{1,4})\s*)?", item)
        if span is None:
            raise BadValueError(f"{quote(item)} is not a channel or a range", "Write 101-120, or [101-110, 201-210]")
        first, last = int(span[1]), int(span[2] or span[1])
        step = 1 if last >= first else -1
        channels += range(first, last + step, step)
        if len(channels) > MAX_POSITIONS:
            raise BadValueError(f"a board has at most {MAX_POSITIONS} positions", "Check the range")
    return channels


def _parse_listen(text: str) -> str:
    match = re.fullmatch(r"\S+:(\d{1,5})", text)
    if match is None or not 0 < int(match[1]) < 65536:
        raise BadValueError(f"{quote(text)} is not a host and port", "Write it like 127.0.0.1:18480")
    return text


def _parse_mains(text: str) -> float:
    if (frequency_hz := quantities.HERTZ.parse(text)) not in (50, 60):
        raise BadValueError(f"{quote(text)} is not a mains frequency", "Write 50 Hz or 60 Hz")
    return frequency_hz


class Instrument(Section):
    model: Annotated[str, parsed_by(str.lower)]
    address: Annotated[str, parsed_by(str)]
    timeout_s: PositiveSeconds = Field(2.0, alias="timeout", le=600)
    terminals: Literal["front", "rear"] = "front"
    interlock: bool = False
    nplc: float = 1.0
    word_order: Literal["low-first", "high-first"] = "low-first"
    modbus_unit: int = Field(1, ge=0, le=255)
    max_temperature_c: Celsius | None = Field(None, alias="max_temperature")


class Monitor(Section):
    instrument: Name
    channels: Annotated[tuple[int, ...], BeforeValidator(_parse_channels)]


class Board(Section):
    oven: Name
    source: Name
    monitor: Monitor
    series_resistor_ohm: Ohms = Field(alias="series_resistor")
    shunt_ohm: Ohms | None = Field(None, alias="shunt")
    max_voltage_v: Volts = Field(alias="max_voltage")
    max_temperature_c: Celsius = Field(alias="max_temperature")

    @property
    def parts(self) -> tuple[str, ...]:
        """The positions' names, in the order in which their channels are listed."""
        return tuple(f"C{index + 1}" for index in range(len(self.monitor.channels)))

    @property
    def loop_ohm(self) -> float:
        """All the resistance in series with one part."""
        return self.series_resistor_ohm + (self.shunt_ohm or 0.0)

    @property
    def sense_ohm(self) -> float:
        """The resistor that the meter reads across."""
        return self.shunt_ohm or self.series_resistor_ohm

    @property
    def instruments(self) -> tuple[str, str, str]:
        return self.oven, self.source, self.monitor.instrument


class Safety(Section):
    """When a run is made safe and held."""

    watch_every_s: PositiveSeconds = Field(60.0, alias="watch_every", ge=1)
    unreadable_for_s: PositiveSeconds = Field(300.0, alias="unreadable_for")
    out_of_tolerance_for_s: PositiveSeconds = Field(1800.0, alias="out_of_tolerance_for")
    overheat_margin_c: CelsiusDifference = Field(10.0, alias="overheat_margin")
    overvoltage_margin: Fraction = 0.05


class Bench(File):
    station: Name
    data: Annotated[str, parsed_by(str)] = "./halst-data"
    listen: Annotated[str, parsed_by(_parse_listen)] = "127.0.0.1:18480"
    mains_hz: Annotated[float, parsed_by(_parse_mains)] = Field(50.0, alias="mains")
    safety: Safety = Safety()
    instruments: dict[Name, Instrument] = Field(min_length=1)
    boards: dict[Name, Board] = Field(min_length=1)

    def neighbours(self, name: str) -> list[str]:
        """The other boards that get this one's heat or bias."""
        own = self.boards[name]
        return [
            other
            for other, board in self.boards.items()
            if other != name and (board.oven == own.oven or board.source == own.source)
        ]

    @property
    def listen_at(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    @property
    def data_folder(self) -> Path:
        return Path(self.document.file).parent / Path(self.data).expanduser()


def load_bench(path: Path, role_of_model: Mapping[str, str]) -> Bench:
    """Read a bench file. `role_of_model` names each supported model's role: oven, source or monitor."""
    document = parse_yaml(read_text(path, max_bytes=MAX_BYTES), str(path))
    return validate(Bench, document, _wiring_problems(document, role_of_model))


def _wiring_problems(document: Document, role_of_model: Mapping[str, str]) -> Iterator[Problem]:
    # This reads the raw data so that wrong names are reported in the same round as wrong values.
    roles: dict[str, str | None] = {}
    for name, instrument in _mapping(_mapping(document.data).get("instruments")).items():
        model = _mapping(instrument).get("model")
        role = roles[name] = role_of_model.get(str(model).lower())
        if isinstance(model, str) and role is None:
            cause = f"there is no driver for {quote(model)}"
            yield document.problem(("instruments", name, "model"), cause, suggest(model, role_of_model))
        for option in _mapping(instrument):
            if role and _ROLE_OF_OPTION.get(option, role) != role:
                yield document.problem(("instruments", name, option), f"a {model} has no {option}", "Remove it")

    for name, entry in _mapping(_mapping(document.data).get("boards")).items():
        board = _mapping(entry)
        wires: list[tuple[str, KeyPath, Any]] = [
            ("oven", ("oven",), board.get("oven")),
            ("source", ("source",), board.get("source")),
            ("monitor", ("monitor", "instrument"), _mapping(board.get("monitor")).get("instrument")),
        ]
        for role, keys, target in wires:
            if not isinstance(target, str) or not roles or roles.get(target, "") in (role, None):
                continue
            fitting = [each for each, its_role in roles.items() if its_role in (role, None)]
            cause = f"{quote(target)} is " + (f"no {role}" if target in roles else "not among the instruments")
            fix = suggest(target, fitting) if fitting else f"Add the {role} under `instruments`"
            yield document.problem(("boards", name, *keys), cause, fix)


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
