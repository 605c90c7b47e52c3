"""The drivers for one bench."""

import asyncio
from typing import Self

from config.bench import Bench
from drivers import catalogue
from drivers.roles import BiasSource, CurrentMonitor, Instrument, Oven


class Rack:
    """One driver for each instrument, shared by every board wired to it. Links open on first use."""

    def __init__(self, bench: Bench) -> None:
        self.ovens: dict[str, Oven] = {}
        self.sources: dict[str, BiasSource] = {}
        self.monitors: dict[str, CurrentMonitor] = {}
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

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        instruments: list[Instrument] = [*self.ovens.values(), *self.sources.values(), *self.monitors.values()]
        await asyncio.gather(*(instrument.close() for instrument in instruments))
