"""`halst sim`."""

import contextlib
import signal
import time
from pathlib import Path

from config.problems import BadValueError, InputError, Problem, quote, suggest
from config.quantities import parse_celsius
from daq.cli import keyboard
from daq.planning.check import read_bench
from simulators.addresses import serve_at_bench_addresses
from simulators.physics.calibration import PARTS
from simulators.rig import Rig
from simulators.server import Server
from simulators.timebase import RealTime


def serve_bench(bench_path: Path, part: str | None, seed: int, listen: str | None) -> None:
    if part is not None and part.lower() not in PARTS:
        raise InputError(Problem("--part", None, f"{quote(part)} is not simulated", suggest(part, PARTS)))
    bench = read_bench(bench_path)
    rig = Rig(bench, RealTime(), seed, PARTS[part.lower()] if part else None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Server() as server, contextlib.suppress(KeyboardInterrupt):
        serve_at_bench_addresses(rig, server, listen)
        keyboard.listen(lambda line: line and print(server.call(lambda: _obey(rig, line)), flush=True))
        for name, instrument in bench.instruments.items():
            where = f"at {instrument.address}" if name in rig.sockets else f"that you set by typing `{name} 165 C`"
            print(f"{name}: simulated {instrument.model} {where}")
        print("Ready. Type a board's name for fresh parts, or `help` for faults. Ctrl-C stops.", flush=True)
        while True:
            time.sleep(1)


def _obey(rig: Rig, line: str) -> str:
    boards, by_hand = rig.bench.boards, rig.bench.instruments.keys() - rig.sockets.keys()
    name, _, fault = line.rpartition(" ")
    board, _, part = name.rpartition(" ")
    if line in boards:
        rig.load(line)
        return f"Board {line} has fresh parts."
    if name in rig.sockets and fault in ("ok", *rig.sockets[name].faults):
        rig.set_fault(name, None if fault == "ok" else fault)
        return f"{name}: {fault}"
    if name in boards and fault in ("out", "in"):
        rig.plug(name, is_in=fault == "in")
        return f"Board {name} is {fault}."
    if fault in ("short", "open") and board in boards and part in boards[board].parts:
        rig.break_part(board, part, shorted=fault == "short")
        return f"{name}: {fault}"
    for oven in [each for each in by_hand if line.startswith(f"{each} ")]:
        with contextlib.suppress(BadValueError):
            rig.set_by_hand(oven, temperature_c := parse_celsius(line.removeprefix(oven)))
            return f"{oven}: set to {temperature_c:g} °C"
    choices = [f"{name} ok|{'|'.join(socket.faults)}" for name, socket in rig.sockets.items()]
    choices += [*(f"{oven} 165 C" for oven in sorted(by_hand)), "BOARD out|in", "BOARD C1 short|open"]
    return "\n  ".join(["Type a board's name, or one of:", *choices])
