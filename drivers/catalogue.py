"""Every supported model: its ratings, known without connecting, and how to open it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from drivers import keysight_34970a
from drivers.keithley_2400 import ENVELOPES, Envelope, Keithley2400
from drivers.modbus_link import ModbusTcpLink, modbus_address_problem
from drivers.roles import BiasSource, CurrentMonitor, MonitorSetup, Oven
from drivers.visa_link import VisaLink, visa_address_problem
from drivers.watlow_f4t import WatlowF4T


@dataclass(frozen=True)
class Connection:
    """What the bench says about one instrument."""

    name: str
    address: str
    timeout_s: float
    mains_hz: float
    nplc: float
    low_word_first: bool
    modbus_unit: int
    rear_terminals: bool
    interlock: bool

    def visa_link(self) -> VisaLink:
        return VisaLink(self.name, self.address, self.timeout_s)


@dataclass(frozen=True)
class SourceModel:
    role: ClassVar[str] = "source"
    open: Callable[[Connection], BiasSource]
    address_problem: Callable[[str], str | None]
    envelope: Envelope


@dataclass(frozen=True)
class MonitorModel:
    role: ClassVar[str] = "monitor"
    open: Callable[[Connection], CurrentMonitor]
    address_problem: Callable[[str], str | None]
    max_input_v: float
    channels: frozenset[int]
    nplc_choices: tuple[float, ...]
    sweep_s: Callable[[int, float, float], float]
    floor_a: Callable[[MonitorSetup, float], float]


@dataclass(frozen=True)
class OvenModel:
    role: ClassVar[str] = "oven"
    open: Callable[[Connection], Oven]
    address_problem: Callable[[str], str | None]


def _keithley_24xx(model: str) -> SourceModel:
    def open_source(to: Connection) -> BiasSource:
        return Keithley2400(to.visa_link(), model, rear_terminals=to.rear_terminals, interlock=to.interlock)

    return SourceModel(open_source, visa_address_problem, ENVELOPES[model])


def _open_f4t(to: Connection) -> Oven:
    return WatlowF4T(ModbusTcpLink(to.name, to.address, to.timeout_s, to.modbus_unit), low_word_first=to.low_word_first)


_KEYSIGHT_3497X = MonitorModel(
    open=lambda to: keysight_34970a.Keysight34970A(to.visa_link(), nplc=to.nplc, mains_hz=to.mains_hz),
    address_problem=visa_address_problem,
    max_input_v=keysight_34970a.MAX_INPUT_V,
    channels=keysight_34970a.CHANNELS,
    nplc_choices=keysight_34970a.NPLC_CHOICES,
    sweep_s=keysight_34970a.sweep_s,
    floor_a=keysight_34970a.floor_a,
)

SOURCES = {"keithley-2400": _keithley_24xx("2400"), "keithley-2410": _keithley_24xx("2410")}
MONITORS = {"keysight-34970a": _KEYSIGHT_3497X, "keysight-34972a": _KEYSIGHT_3497X}
OVENS = {"watlow-f4t": OvenModel(_open_f4t, modbus_address_problem)}
MODELS: dict[str, SourceModel | MonitorModel | OvenModel] = {**SOURCES, **MONITORS, **OVENS}
ROLE_OF_MODEL = {name: model.role for name, model in MODELS.items()}
