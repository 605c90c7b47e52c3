"""What a run asks of its instruments, whatever their make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol, runtime_checkable


class InstrumentError(Exception):
    """An instrument did not answer, answered nonsense, or did not take a setting. The message names it."""


class SensorError(InstrumentError):
    """An instrument answered, with a temperature that cannot be."""


class WrongInstrumentError(InstrumentError):
    """An instrument answered, but it is not the one that was at this address before."""


class InterlockError(InstrumentError):
    """A source's interlock is open, which limits its output without switching it off."""


class Overload(Enum):
    """A reading past the meter's range. Instruments send it as 9.9E37, which must never be used as a number."""

    POSITIVE = "+"
    NEGATIVE = "-"


Reading = float | Overload


@dataclass(frozen=True)
class SourceReading:
    voltage_v: Reading
    current_a: Reading
    in_compliance: bool


@dataclass(frozen=True)
class MonitorSetup:
    """One board as its meter sees it. Currents up to `full_scale_a` must be readable."""

    channels: Sequence[int]
    sense_ohm: float
    full_scale_a: float


@dataclass(frozen=True)
class Thermocouple:
    channel: int
    letter: str


class Instrument(Protocol):
    async def identify(self) -> str:
        """Connect without changing anything, confirm the model, and say what answered.

        From then on, no other instrument is accepted at this address.
        """
        ...

    async def close(self) -> None: ...


class BiasSource(Instrument, Protocol):
    async def is_on(self) -> bool: ...

    async def is_interlock_open(self) -> bool: ...

    async def was_reset(self) -> bool:
        """Whether it has lost the settings that `switch_on` made, as after a power cut."""
        ...

    async def level_v(self) -> float:
        """The voltage it is set to, by whomever. It can be ramped down from there."""
        ...

    async def switch_on(self, *, max_voltage_v: float, limit_a: float) -> None:
        """Reset, set the range and the current limit, and switch on at 0 V."""
        ...

    async def set_voltage(self, voltage_v: float) -> None: ...

    async def read(self) -> SourceReading:
        """The measured output. It is an error while the output is off, and never switches it on."""
        ...

    async def switch_off(self) -> None: ...


class CurrentMonitor(Instrument, Protocol):
    async def prepare(self, setup: MonitorSetup) -> None:
        """Do what can be done ahead, so that the next sweep starts at once."""
        ...

    async def sweep(self, setup: MonitorSetup) -> list[Reading]:
        """Currents in amperes, in the order of the setup's channels."""
        ...


class Thermometer(Instrument, Protocol):
    async def read_thermocouple_c(self, thermocouple: Thermocouple) -> float: ...


class Switch(Instrument, Protocol):
    async def set_relays(self, closed: Mapping[int, bool]) -> None:
        """By channel. Other relays stay as they are."""
        ...

    async def read_relays(self, channels: Sequence[int]) -> list[bool]: ...


class FuseMonitor(Instrument, Protocol):
    async def read_blown(self, channels: Sequence[int]) -> list[bool]:
        """In the order of the channels."""
        ...


class Oven(Instrument, Protocol):
    async def set_temperature(self, temperature_c: float) -> None: ...

    async def read_temperature_c(self) -> float: ...


@runtime_checkable
class ReportsSetPoint(Protocol):
    """An oven may also have this method. An oven that was left heating is then noticed before it is hot."""

    async def read_set_point_c(self) -> float: ...
