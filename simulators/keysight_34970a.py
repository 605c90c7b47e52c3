"""A Keysight 34970A or 34972A with a 34901A card in each slot that the bench uses."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulators.board import BoardCircuit
from simulators.scpi import ScpiError, ScpiInstrument, boolean, choice, first, number
from simulators.supply import Supply
from simulators.timebase import Timebase

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)
_NPLCS = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)
_OVERLOAD = 9.9e37
_INPUT_OHM = 10e6


@dataclass(frozen=True)
class Wire:
    """Where one channel's leads go."""

    supply: Supply
    board: BoardCircuit
    position: int


@dataclass
class _Channel:
    range_v: float = 10.0
    autorange: bool = True
    nplc: float = 1.0
    high_impedance: bool = False
    delay_s: float = 0.001


def _show(value: float) -> str:
    return f"{value:+.8E}"


def _round_up(parameters: list[str], steps: tuple[float, ...]) -> float:
    value = number(parameters, 0, steps[-1])
    return next(step for step in steps if value <= step)


class Keysight34970A(ScpiInstrument):
    error_format = '{code:+d},"{text}"'

    def __init__(
        self, model: str, wires: dict[int, Wire], mains_hz: float, timebase: Timebase, random: np.random.Generator
    ) -> None:
        older = model == "34970A"
        super().__init__("HEWLETT-PACKARD,34970A,0,13-2-2" if older else "Agilent Technologies,34972A,SIM0001,1.17")
        self.error_queue_depth = 10 if older else 20
        self.noise_of_reading = 0.002
        self.spike_probability = 2e-5
        self._read_stores = not older
        self._wires = wires
        self._slots = {channel // 100 * 100 for channel in wires} or {100}
        self._mains_hz = mains_hz
        self._timebase = timebase
        self._random = random
        self.reset()
        self._add_commands()

    def reset(self) -> None:
        self._channels = {slot + index: _Channel() for slot in self._slots for index in range(1, 21)}
        self._scan_list: list[int] = []
        self._memory: list[tuple[float, int]] = []
        self._with_channel = False
        self._trigger_source = "IMM"
        self._trigger_count = 1.0

    def _add_commands(self) -> None:
        self.on(":SYSTem:CTYPe?", self._card_type)
        self.on(":CONFigure:VOLTage[:DC]", self._configure)
        self._channel_setting("[:SENSe]:VOLTage[:DC]:NPLCycles", "nplc", lambda p: _round_up(p, _NPLCS))
        self._channel_setting("[:SENSe]:VOLTage[:DC]:RANGe:AUTO", "autorange", boolean)
        self._channel_setting(":INPut:IMPedance:AUTO", "high_impedance", boolean)
        self._channel_setting(":ROUTe:CHANnel:DELay", "delay_s", lambda p: number(p, 0, 60))
        self.on("[:SENSe]:VOLTage[:DC]:RANGe?", lambda p: ",".join(_show(each.range_v) for each in self._named(p)))
        self.setting(":ROUTe:SCAN", "_scan_list", lambda p: self._channel_list(first(p)), self._as_block)
        self.setting(":FORMat:READing:CHANnel", "_with_channel", boolean, lambda on: str(int(on)))
        self.setting(":TRIGger:SOURce", "_trigger_source", lambda p: choice(p, "IMMediate"), str)
        self.setting(":TRIGger:COUNt", "_trigger_count", lambda p: number(p, 1, 50_000), _show)
        self.on(":ABORt", lambda _: None)
        self.on(":INITiate", self._initiate)
        self.on(":FETCh?", self._fetch)
        self.on(":READ?", self._read)

    def _channel_setting(self, spelling: str, attribute: str, parse: Callable[[list[str]], float]) -> None:
        def store(parameters: list[str]) -> None:
            value = parse(parameters)
            for channel in self._named(parameters):
                setattr(channel, attribute, value)

        def show(parameters: list[str]) -> str:
            values = [getattr(channel, attribute) for channel in self._named(parameters)]
            return ",".join(str(int(value)) if isinstance(value, bool) else _show(value) for value in values)

        self.on(spelling, store)
        self.on(spelling + "?", show)

    def _named(self, parameters: list[str]) -> list[_Channel]:
        has_list = parameters and parameters[-1].startswith("(")
        return [self._channels[each] for each in (self._channel_list(parameters[-1]) if has_list else self._scan_list)]

    def _channel_list(self, text: str) -> list[int]:
        if not re.fullmatch(r"\(@(\d{3}(:\d{3})?(,|(?=\))))*\)", text := text.replace(" ", "")):
            raise ScpiError(-102, "Syntax error")
        channels: set[int] = set()
        for low, high in re.findall(r"(\d{3})(?::(\d{3}))?", text):
            ends = sorted((int(low), int(high or low)))
            if not all(end in self._channels for end in ends):
                raise ScpiError(112, "Channel list: channel number out of range")
            channels |= {each for each in self._channels if ends[0] <= each <= ends[1]}
        return sorted(channels)

    @staticmethod
    def _as_block(channels: list[int]) -> str:
        body = "(@" + ",".join(map(str, channels)) + ")"
        return f"#{len(str(len(body)))}{len(body)}{body}"

    def _card_type(self, parameters: list[str]) -> str:
        fitted = number(parameters, 100, 300) in self._slots
        return "HEWLETT-PACKARD,34901A,0,2.3" if fitted else "HEWLETT-PACKARD,0,0,0"

    def _configure(self, parameters: list[str]) -> None:
        channels = self._channel_list(first(parameters[-1:]))
        autorange = len(parameters) == 1 or parameters[0].upper().startswith(("AUTO", "DEF"))
        range_v = 10.0 if autorange else _round_up(parameters, _RANGES_V)
        self._channels |= {channel: _Channel(range_v, autorange) for channel in channels}
        self._scan_list = channels
        self._with_channel = False
        self._trigger_count = 1

    async def _initiate(self, _: list[str]) -> None:
        if not self._scan_list:
            raise ScpiError(-221, "Settings conflict")
        self._memory = []
        due_s = self._timebase.now_s()
        for channel in self._scan_list * int(self._trigger_count):
            settings = self._channels[channel]
            due_s += max(1 / 60, settings.delay_s + 2 * settings.nplc / self._mains_hz)
            await self._timebase.work_until(due_s)
            self._memory.append((self._measure(channel, settings), channel))

    def _fetch(self, _: list[str]) -> str:
        if not self._memory:
            raise ScpiError(-230, "Data stale")
        return ",".join(_show(volts) + (f",{channel}" if self._with_channel else "") for volts, channel in self._memory)

    async def _read(self, _: list[str]) -> str:
        await self._initiate([])
        reply = self._fetch([])
        if not self._read_stores:
            self._memory = []
        return reply

    def _measure(self, channel: int, settings: _Channel) -> float:
        volts, sense_ohm = 0.0, 0.0
        if wire := self._wires.get(channel):
            wire.supply.advance()
            sense_ohm = wire.board.wiring.sense_ohm
            volts = wire.board.sense_v(wire.position, wire.supply.output_v)
        if settings.autorange:
            settings.range_v = next((each for each in _RANGES_V if abs(volts) <= 1.2 * each), _RANGES_V[-1])
        if not (settings.high_impedance and settings.range_v <= 10):
            volts *= _INPUT_OHM / (_INPUT_OHM + sense_ohm)
        noise_v = 1e-6 * max(settings.range_v, 1) / math.sqrt(settings.nplc)
        volts += self._random.normal(0, math.hypot(noise_v, self.noise_of_reading * volts))
        if self._random.random() < self.spike_probability:
            volts *= self._random.uniform(2, 10)
        return math.copysign(_OVERLOAD, volts) if abs(volts) > min(1.2 * settings.range_v, 303) else volts
