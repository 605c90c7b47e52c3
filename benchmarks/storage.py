"""Durable writes and size against QCoDeS, and loading against pandas, on random 20-channel scans.

Usage: python -m benchmarks.storage    (needs qcodes, and pandas 3.1 or later)
"""

import asyncio
import contextlib
import dataclasses
import io
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from qcodes import dataset

from daq.clock import Clock
from daq.core.record import RunHeader
from daq.core.scans import Scan
from daq.journal.reader import JournalReader
from daq.journal.writer import open_journal

CHANNELS = 20
SCANS_TO_WRITE = 50_000
SCANS_TO_LOAD = 720_000
GROUP = 250
HEADER = RunHeader("", 0, "bench", "bench", 1, None, "fit", 165, 72, "", "", "")
CURRENTS_A = np.random.default_rng(0).lognormal(-13, 1, (1000, CHANNELS)).astype(np.float32)


def scan(number: int) -> Scan:
    """No value is round, and the host has been up for days, as SQLite stores small whole numbers in fewer bytes."""
    stress_s, uptime_ms = number + 0.0013, 400_000_000 + 1000 * number
    currents_a = CURRENTS_A[number % len(CURRENTS_A)]
    return Scan(number, 1.8e9 + stress_s, uptime_ms, 337, stress_s, 0.0, 165.013, 71.998, True, currents_a)


def write_journal(folder: Path, scans: int, boards: int) -> float:
    """Seconds for scans that are handed in 250 at a time, each group only once the one before is on disk."""

    async def write() -> float:
        async with open_journal(folder, clock) as journal:
            await journal.add_runs([dataclasses.replace(HEADER, uid=str(board)) for board in range(boards)])
            spent_s = 0.0
            for first in range(0, scans, GROUP):
                group = [(index % boards + 1, scan(index // boards + 1)) for index in range(first, first + GROUP)]
                start_s = time.perf_counter()
                await asyncio.gather(*(journal.add_scan(*each) for each in group))
                spent_s += time.perf_counter() - start_s
            return spent_s

    return (clock := Clock()).run(write())


def write_qcodes(folder: Path) -> float:
    """At its fastest: one array parameter, no cache, and a commit only every 5 s."""
    folder.mkdir()
    connection = dataset.connect(folder / "qcodes.db")
    measurement = dataset.Measurement(dataset.new_experiment("bench", "bench", conn=connection))
    measurement.register_custom_parameter("time")
    measurement.register_custom_parameter("currents", setpoints=["time"], paramtype="array")
    with contextlib.redirect_stdout(io.StringIO()), measurement.run(in_memory_cache=False) as saver:
        start_s = time.perf_counter()
        for number in range(SCANS_TO_WRITE):
            saver.add_result(("time", number + 0.0013), ("currents", CURRENTS_A[number % len(CURRENTS_A)]))
        saver.flush_data_to_database(block=True)
        spent_s = time.perf_counter() - start_s
    connection.close()
    return spent_s


def bytes_per_reading(folder: Path, scans: int) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / scans / CHANNELS


def seconds(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def compare_writes(scratch: Path) -> None:
    writers: dict[str, Callable[[Path], float]] = {
        "QCoDeS": write_qcodes,
        "halst, one run": lambda folder: write_journal(folder, SCANS_TO_WRITE, 1),
        "halst, 250 runs": lambda folder: write_journal(folder, SCANS_TO_WRITE, GROUP),
    }
    rounds = [{name: write(scratch / f"{name}{turn}") for name, write in writers.items()} for turn in range(3)]
    spent_s = {name: statistics.median(each[name] for each in rounds) for name in writers}
    for name in writers:
        rate, ratio = SCANS_TO_WRITE * CHANNELS / spent_s[name], spent_s["QCoDeS"] / spent_s[name]
        size = bytes_per_reading(scratch / f"{name}0", SCANS_TO_WRITE)
        print(f"write, {name}: {rate:,.0f} readings/s, {ratio:.2f} × QCoDeS, {size:.2f} bytes a reading", flush=True)


def compare_loads(scratch: Path) -> None:
    write_journal(folder := scratch / "long", SCANS_TO_LOAD, 1)
    print(f"size, {SCANS_TO_LOAD:,} scans: {bytes_per_reading(folder, SCANS_TO_LOAD):.2f} bytes a reading")
    with JournalReader(folder) as journal:
        scans = journal.arrays(1)
        # The columns and digits of `halst export --what leakage`.
        table = np.column_stack([scans.stress_s / 3600, scans.temperature_c, scans.voltage_v, scans.currents_a * 1e6])
        np.savetxt(csv := scratch / "long.csv", table, "%.9g", ",")

        def read_csv(threads: int | None) -> object:
            with pd.option_context("mode.max_threads", threads):
                return pd.read_csv(csv, header=None).to_numpy()

        loads = (lambda: journal.arrays(1), lambda: read_csv(None), lambda: read_csv(1))
        ours_s, *theirs_s = np.min([[seconds(load) for load in loads] for _ in range(5)], axis=0)
    print(f"load: halst {ours_s:.2f} s")
    for name, spent_s in zip(("as it comes", "on one thread"), theirs_s, strict=True):
        print(f"load: pandas {name} {spent_s:.2f} s; halst is {spent_s / ours_s:.2f} × as fast")


if __name__ == "__main__":
    # Not the system's temporary folder, which may be in memory.
    with tempfile.TemporaryDirectory(dir=".") as name:
        compare_writes(Path(name))
        compare_loads(Path(name))
