"""A simulated bench on free ports, with the real scheduler and drivers in front of it."""

import asyncio
import subprocess
import sys

from config.examples import EXAMPLES
from daq.clock import VirtualClock
from daq.journal.reader import JournalReader
from daq.journal.records import State
from daq.journal.writer import open_journal
from daq.planning.check import check_files, read_bench
from daq.runs.rack import Rack
from daq.scheduler import Scheduler
from simulators.rig import Rig
from simulators.server import Server
from simulators.timebase import BorrowedTime

BENCH = (EXAMPLES / "bench.yaml").read_text(encoding="utf-8")
PLAN = (EXAMPLES / "plan.yaml").read_text(encoding="utf-8")
TWO_OVENS = (
    BENCH.replace(
        "\nboards:",
        """  oven2: {model: watlow-f4t, address: "tcp://127.0.0.1:18503"}
  smu2: {model: keithley-2400, address: "TCPIP::127.0.0.1::18527::SOCKET"}
boards:""",
    )
    + """  B: {oven: oven2, source: smu2, monitor: {instrument: scan1, channels: 201-210},
      series_resistor: 20k, max_voltage: 200 V, max_temperature: 175 C}
"""
)
HALST = [sys.executable, "-m", "daq"]


def halst(*arguments, **options):
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run([*HALST, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=280, **options)


def plan_text(*rows, **settings):
    """By default a mild hour in which no part fails by itself."""
    settings = {"failure": "{current_limit: 100 uA}", "scan_every": "1 min", "soak": "1 min"} | settings
    lines = [
        "part: {id: C08X47516, family: bme-mlcc, rated_voltage: 16 V, capacitance: 4.7 uF}",
        *(f"{key}: {value}" for key, value in ({"name": "trial", "stop": "{after: 1 h}"} | settings).items()),
        "matrix:",
        *(f"  - {{{row}}}" for row in rows or ["temperature: 125 C, voltage: 48 V"]),
    ]
    return "\n".join(lines) + "\n"


class Tap:
    """Stands in the wire in front of a simulator: keeps the requests, and can swallow them or garble the replies."""

    def __init__(self, instrument):
        self.instrument = instrument
        self.requests = []
        self.swallows = lambda request: False
        self.garbles = lambda reply: reply

    async def read_request(self, reader):
        return await self.instrument.read_request(reader)

    async def respond(self, request):
        self.requests.append(request)
        if self.swallows(request):
            # Not ASCII, so the driver gives up at once instead of waiting out its timeout.
            return b"\xff\n"
        reply = await self.instrument.respond(request)
        return reply and self.garbles(reply)


class Lab:
    def __init__(self, folder, bench_text=BENCH, seed=1, timebase=None):
        folder.mkdir()
        self.folder = folder
        self.clock = VirtualClock()
        self.bench_path = folder / "bench.yaml"
        self.bench_path.write_text(bench_text, encoding="utf-8")
        bench = read_bench(self.bench_path)
        self.rig = Rig(bench, timebase or BorrowedTime(self.clock.now_s), seed)
        self.oven, self.source, self.scanner = (self.rig.instruments[name] for name in ("oven1", "smu1", "scan1"))
        self.board, self.chamber = self.rig.boards["A"], self.rig.chambers["oven1"]
        self.scanner.spike_probability = 0
        self.taps = {name: Tap(instrument) for name, instrument in self.rig.instruments.items()}
        self.server = Server().__enter__()
        for name, entry in bench.instruments.items():
            form = "tcp://127.0.0.1:{}" if entry.address.startswith("tcp:") else "TCPIP::127.0.0.1::{}::SOCKET"
            bench_text = bench_text.replace(entry.address, form.format(self.server.serve(self.taps[name])))
        self.bench_path.write_text(bench_text, encoding="utf-8")
        self.bench = read_bench(self.bench_path)
        self.on_load = lambda run: None

    def close(self):
        self.server.__exit__()

    def write_plan(self, text):
        (path := self.folder / "plan.yaml").write_text(text, encoding="utf-8")
        return path

    def run(self, plan=None, meanwhile=None):
        """Run a plan to its end, beside the coroutine `meanwhile()`, and return the journal's runs."""
        cells = check_files(self.write_plan(plan or plan_text()), self.bench_path).passed()

        async def load(run):
            self.on_load(run)

        async def main():
            async with open_journal(self.bench.data_folder, self.clock) as self.journal, Rack(self.bench) as rack:
                scheduler = Scheduler(self.bench, rack, self.journal, self.clock)
                await scheduler.close_abandoned_runs()
                self.run_ids = await scheduler.submit(cells[0].placements[0].plan, cells)
                self.work = asyncio.create_task(scheduler.run_queue(load))
                try:
                    if meanwhile:
                        await meanwhile()
                finally:
                    await asyncio.wait([self.work])
                if not self.work.cancelled():
                    self.work.result()

        self.clock.run(main())
        return self.runs()

    async def until(self, state=State.RUNNING, then_s=0.0):
        """Wait until `then_s` after the first run entered a state."""
        while not (entered := [e for e in self.runs()[self.run_ids[0] - 1].events if e.data.get("state") == state]):
            assert not self.work.done(), f"never reached {state}"
            await self.clock.sleep(0.5 if state is State.CHECKING else 4.9)
        await self.clock.sleep(entered[0].utc_s + then_s - self.clock.utc_s())

    def change(self, action):
        """Alter the simulated world as of now."""

        def act():
            self.rig.supplies["smu1"].advance()
            action()

        self.server.call(act)

    def runs(self):
        with JournalReader(self.bench.data_folder) as journal:
            return journal.runs()

    def scans(self, run_id=1):
        with JournalReader(self.bench.data_folder) as journal:
            return list(journal.scans(run_id))

    def assert_safe(self):
        assert not self.source.output_on
        assert self.oven.set_point_c == 25
