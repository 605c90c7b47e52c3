"""What a run asks of its instruments, whatever their make."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol


class InstrumentError(Exception):
    """An instrument did not answer, answered nonsense, or did not take a setting. The message names it."""


class SensorError(InstrumentError):
    """An oven answered, with a temperature that cannot be."""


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

    async def read(self) -> SourceReading: ...

    async def switch_off(self) -> None: ...


class CurrentMonitor(Instrument, Protocol):
    async def prepare(self, setup: MonitorSetup) -> None: ...

    async def sweep(self, setup: MonitorSetup) -> list[Reading]:
        """Currents in amperes, in the order of the setup's channels."""
        ...

    def sweep_s(self, setup: MonitorSetup) -> float: ...

    def floor_a(self, setup: MonitorSetup) -> float:
        """The current below which a reading cannot be told from zero."""
        ...


class Oven(Instrument, Protocol):
    async def set_temperature(self, temperature_c: float) -> None: ...

    async def read_temperature_c(self) -> float: ...
