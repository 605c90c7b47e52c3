"""The drivers for one bench."""

import asyncio
from collections import defaultdict
from typing import Self

from config.bench import Bench
from drivers import catalogue
from drivers.roles import BiasSource, CurrentMonitor, Instrument, InstrumentError, Oven


class Rack:
    """One driver for each instrument, shared by every board wired to it. Links open on first use.

    `identities` are as last identified. `heated_for` has the runs that need each oven at its set point now.
    """

    def __init__(self, bench: Bench) -> None:
        self.ovens: dict[str, Oven] = {}
        self.sources: dict[str, BiasSource] = {}
        self.monitors: dict[str, CurrentMonitor] = {}
        self.identities: dict[str, str] = {}
        self.heated_for: defaultdict[str, set[int]] = defaultdict(set)
        self.oven_turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        for name, entry in bench.instruments.items():
            connection = catalogue.Connection(
                name=name,
                address=entry.address,
                timeout_s=entry.timeout_s,
                mains_hz=bench.mains_hz,
                nplc=entry.nplc,
                low_word_first=entry.word_order == "low-first",
                modbus_unit=entry.modbus_unit,
                rear_terminals=entry.terminals == "rear",
                interlock=entry.interlock,
            )
            match catalogue.MODELS[entry.model]:
                case catalogue.OvenModel() as oven:
                    self.ovens[name] = oven.open(connection)
                case catalogue.SourceModel() as source:
                    self.sources[name] = source.open(connection)
                case catalogue.MonitorModel() as monitor:
                    self.monitors[name] = monitor.open(connection)
        self._instruments: dict[str, Instrument] = {**self.ovens, **self.sources, **self.monitors}

    async def identify(self, name: str) -> str:
        self.identities.pop(name, None)
        identity = self.identities[name] = await self._instruments[name].identify()
        return identity

    async def confirm(self, name: str, expected: str) -> None:
        """Fail unless the instrument is the one that a run began with."""
        if self.identities.get(name) != expected and (found := await self.identify(name)) != expected:
            raise InstrumentError(f"{name} now identifies as {found!r}, not {expected!r}. Was it swapped?")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(instrument.close() for instrument in self._instruments.values()))
