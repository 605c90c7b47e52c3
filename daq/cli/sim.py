"""`halst sim`."""

import contextlib
import signal
import time
from pathlib import Path

from daq.cli import keyboard
from daq.planning.check import read_bench
from simulators.rig import Rig
from simulators.server import Server
from simulators.timebase import RealTime


def serve_bench(bench_path: Path, seed: int) -> None:
    bench = read_bench(bench_path)
    rig = Rig(bench, RealTime(), seed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Server() as server, contextlib.suppress(KeyboardInterrupt):
        rig.serve_at_bench_addresses(server)

        def obey(line: str) -> None:
            name, _, fault = line.rpartition(" ")
            board, _, part = name.rpartition(" ")
            if line in bench.boards:
                server.call(lambda: rig.load(line))
                print(f"Board {line} has fresh parts.", flush=True)
            elif name in bench.instruments and fault in ("ok", *rig.sockets[name].faults):
                server.call(lambda: rig.set_fault(name, None if fault == "ok" else fault))
                print(f"{name}: {fault}", flush=True)
            elif fault in ("short", "open") and board in bench.boards and part in bench.boards[board].parts:
                server.call(lambda: rig.break_part(board, part, shorted=fault == "short"))
                print(f"{name}: {fault}", flush=True)
            elif line:
                faults = [f"  {name} ok|{'|'.join(socket.faults)}" for name, socket in rig.sockets.items()]
                print("Type a board's name, or one of:", *faults, "  BOARD C1 short|open", sep="\n", flush=True)

        keyboard.listen(obey)
        for name, instrument in bench.instruments.items():
            print(f"{name}: simulated {instrument.model} at {instrument.address}")
        print("Ready. Type a board's name for fresh parts, or `help` for faults. Ctrl-C stops.", flush=True)
        while True:
            time.sleep(1)
