"""A rack of drivers in front of simulators, with no runs: on loopback sockets, or on pseudo-terminals."""

import contextlib
import re

from daq.clock import VirtualClock
from daq.engine.rack import Rack
from daq.planning.check import read_bench
from drivers.roles import InstrumentError
from simulators.addresses import serve_at_bench_addresses
from simulators.rig import Rig
from simulators.server import Server
from simulators.timebase import BorrowedTime
from tests.lab import free_ports

ADDRESSES = {
    "visa": "TCPIP::127.0.0.1::PORT::SOCKET",
    "visa-gateway": "ASRLsocket://127.0.0.1:PORT::INSTR",
    "tcp": "tcp://127.0.0.1:PORT",
    "gateway": "socket://127.0.0.1:PORT",
    "rs-232": "ASRLFOLDER/ttyPORT::INSTR",
    "rs-485": "FOLDER/ttyPORT",
}


def entry(model, link, **options):
    keys = {"model": model, "address": f'"{ADDRESSES[link]}"', "timeout": "0.5 s"} | options
    return "{" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"


def bench_text(*, board="", **changes):
    """Board A has three resistors, a switch and a thermocouple. Board T has 20 fuses on two modules."""
    instruments = {
        "oven": entry("watlow-f4t", "tcp"),
        "smu": entry("keithley-2400", "visa"),
        "scan": entry("keysight-34972a", "visa"),
        "smu2": entry("keithley-2400", "visa"),
        "fuses": entry("adam-4051", "gateway", blown="high"),
    } | changes
    switch = (
        ""
        if "6510" in instruments["scan"]
        else "switch: {instrument: scan, channels: [303, 301, 302], contact: normally-closed},"
    )
    listed = "".join(f"  {name}: {text}\n" for name, text in instruments.items())
    return f"""station: desk
instruments:
{listed}boards:
  A: {{oven: oven, source: smu, monitor: {{instrument: scan, channels: [103, 101, 102]}}, {switch} {board}
      thermocouple: {{instrument: scan, channel: 201, type: K}},
      series_resistor: 20k, shunt: 1k, max_voltage: 200 V, max_temperature: 175 C}}
  T: {{oven: oven, source: smu2, fuse: 125 mA, reservoir: 100 uF, max_voltage: 100 V, max_temperature: 125 C,
      fuse_monitor: {{instrument: fuses, channels: [100-115, 1003-1000]}}}}
"""


class Desk:
    def __init__(self, folder, text):
        ports = iter(free_ports(text.count("PORT") + 1))
        text = text.replace("SHARED", str(next(ports))).replace("FOLDER", str(folder))
        self.bench_path = folder / "bench.yaml"
        self.bench_path.write_text(re.sub("PORT", lambda _: str(next(ports)), text), encoding="utf-8")
        self.bench = read_bench(self.bench_path)
        self.clock = VirtualClock()
        self.rig = Rig(self.bench, BorrowedTime(self.clock.now_s), seed=1)
        self.simulators = self.rig.instruments
        self.simulators["scan"].noise_of_reading = self.simulators["scan"].spike_probability = 0
        self.server = Server().__enter__()
        serve_at_bench_addresses(self.rig, self.server)

    def close(self):
        self.server.__exit__()

    def address(self, name):
        return self.bench.instruments[name].address

    def use(self, scenario):
        async def main():
            async with Rack(self.bench) as rack:
                return await scenario(rack)

        return self.clock.run(main())

    def fault(self, name, fault):
        self.server.call(lambda: self.rig.set_fault(name, fault))

    def short(self, board, part):
        self.server.call(lambda: self.rig.break_part(board, part, shorted=True))

    async def once_mended(self, question):
        """The first answer that is given at all. A late reply may take a few seconds to pass."""
        for _ in range(40):
            with contextlib.suppress(InstrumentError):
                return await question()
            await self.clock.sleep(9)
        return await question()
