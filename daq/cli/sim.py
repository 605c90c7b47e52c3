"""`halst sim`."""

import contextlib
import signal
import time
from pathlib import Path

from config.problems import quote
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

        def swap(board: str | None) -> None:
            if board in bench.boards:
                server.call(lambda: rig.load(board))
                print(f"Board {board} has fresh parts.", flush=True)
            elif board:
                print(f"There is no board {quote(board)}.", flush=True)

        keyboard.listen(swap)
        for name, instrument in bench.instruments.items():
            print(f"{name}: simulated {instrument.model} at {instrument.address}")
        print("Ready. Type a board's name and Enter to give it fresh parts. Ctrl-C stops.", flush=True)
        while True:
            time.sleep(1)
