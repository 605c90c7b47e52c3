"""Keysight 34970A and 34972A with 34901A cards, reading currents as volts across a resistor."""

import asyncio
import re

from drivers.roles import MonitorSetup, Overload, Reading
from drivers.scpi import Scpi
from drivers.visa_link import MessageLink

MAX_INPUT_V = 300.0
NPLC_CHOICES = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)
# Channels 21 and 22 of a 34901A take current, not voltage.
CHANNELS = frozenset(slot + channel for slot in (100, 200, 300) for channel in range(1, 21))

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)
_HIGH_IMPEDANCE_UP_TO_V = 10.0
_DIVIDER_OHM = 10e6
_CHANNEL_DELAY_S = 0.002
_FASTEST_CHANNELS_PER_S = 60


def sweep_s(channels: int, nplc: float, mains_hz: float) -> float:
    # Autozero takes a second conversion for each reading.
    return channels * max(2 * nplc / mains_hz + _CHANNEL_DELAY_S, 1 / _FASTEST_CHANNELS_PER_S)


def floor_a(setup: MonitorSetup, nplc: float) -> float:
    # 10 µV per volt of range is above the meter's offset; under one mains cycle, hum is no longer rejected.
    return 10e-6 * max(_range_v(setup), 1.0) * (1 if nplc >= 1 else 30) / setup.sense_ohm


def _range_v(setup: MonitorSetup) -> float:
    return next((volts for volts in _RANGES_V if volts >= setup.full_scale_a * setup.sense_ohm), _RANGES_V[-1])


class Keysight34970A:
    def __init__(self, link: MessageLink, *, nplc: float, mains_hz: float) -> None:
        self._scpi = Scpi(link)
        self._nplc = nplc
        self._mains_hz = mains_hz
        # The instrument holds one scan list, so configuring and sweeping must not interleave between boards.
        self._turn = asyncio.Lock()
        self._configured: MonitorSetup | None = None

    async def identify(self) -> str:
        return await self._scpi.identify(("34970A", "34972A"))

    async def prepare(self, setup: MonitorSetup) -> None:
        async with self._turn:
            await self._configure(setup)

    async def sweep(self, setup: MonitorSetup) -> list[Reading]:
        async with self._turn:
            if self._configured != setup:
                await self._configure(setup)
            # If this sweep fails, the settings are in doubt and the next one makes them again.
            self._configured = None
            volts = self._parse(await self._scpi.link.ask("READ?", busy_s=self.sweep_s(setup)), setup)
            self._configured = setup
        siemens = 1 / setup.sense_ohm + (1 / _DIVIDER_OHM if _range_v(setup) > _HIGH_IMPEDANCE_UP_TO_V else 0)
        return [reading if isinstance(reading, Overload) else reading * siemens for reading in volts]

    def sweep_s(self, setup: MonitorSetup) -> float:
        return sweep_s(len(setup.channels), self._nplc, self._mains_hz)

    def floor_a(self, setup: MonitorSetup) -> float:
        return floor_a(setup, self._nplc)

    async def close(self) -> None:
        await self._scpi.link.close()

    async def _configure(self, setup: MonitorSetup) -> None:
        # No *RST: it would open every actuator relay in the mainframe.
        scpi, count = self._scpi, len(setup.channels)
        self._configured = None
        await scpi.command("ABOR", "*CLS")
        for slot in sorted({channel // 100 * 100 for channel in setup.channels}):
            if ",34901A," not in (card := await scpi.link.ask(f"SYST:CTYP? {slot}")):
                raise scpi.error(f"has {card!r} in slot {slot}, not a 34901A. Check the board's channels.")
        channels = "(@" + ",".join(map(str, sorted(setup.channels))) + ")"
        for command in (
            f"CONF:VOLT:DC {_range_v(setup):g},{channels}",
            f"VOLT:DC:NPLC {self._nplc:g},{channels}",
            f"INP:IMP:AUTO ON,{channels}",
            f"ROUT:CHAN:DEL {_CHANNEL_DELAY_S:g},{channels}",
            f"ROUT:SCAN {channels}",
            "FORM:READ:CHAN ON",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
        ):
            await scpi.command(command)
        await scpi.expect(f"VOLT:DC:RANG? {channels}", _range_v(setup), count=count)
        await scpi.expect(f"VOLT:DC:NPLC? {channels}", self._nplc, count=count)
        await scpi.expect(f"INP:IMP:AUTO? {channels}", 1, count=count)
        scan_list = await scpi.link.ask("ROUT:SCAN?")
        if re.sub(r"^#\d+", "", scan_list) != channels:
            raise scpi.error(f"holds the scan list {scan_list!r} after being set to {channels}.")
        self._configured = setup

    def _parse(self, reply: str, setup: MonitorSetup) -> list[Reading]:
        # The sweep runs in ascending order whatever the wiring, so each value is placed by its own channel number.
        fields = reply.split(",")
        channels = [self._scpi.number(field) for field in fields[1::2]]
        if len(fields) % 2 or channels != sorted(setup.channels):
            raise self._scpi.error(f"sent a sweep that is not of this board's channels: {reply[:80]!r}.")
        by_channel = dict(zip(channels, map(self._scpi.reading, fields[::2]), strict=True))
        return [by_channel[channel] for channel in setup.channels]
