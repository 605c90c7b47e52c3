"""How fast large tables are read beside pandas, and how disguised tables fare. It needs pandas.

Usage: python -m benchmarks.reading_tables [TRIALS]
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas

from analysis import read_life_table
from daq import load_traces


def best_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def write_log(path: Path, scans: int) -> None:
    microamps = np.random.default_rng(0).normal(np.linspace(20, 40, 20), 0.1, (scans, 20))
    header = ",".join(["time_s", *(f"C{n}_ua" for n in range(1, 21))])
    np.savetxt(path, np.column_stack([np.arange(scans) * 40, microamps]), "%.6g", ",", header=header, comments="")


def write_lives(path: Path, parts: int) -> None:
    hours = 100 * np.random.default_rng(0).weibull(2, parts) + 0.01
    rows = (
        f"C{n},{each:.4f},{'FS'[n % 5 == 0]},{150 + n % 3 * 10},{50 + n % 2 * 22}\n" for n, each in enumerate(hours)
    )
    path.write_text("part,time_h,status,temperature_c,voltage_v\n" + "".join(rows))


def compare_speed(folder: Path) -> None:
    for name, write, rows, read in (
        ("log of 20 parts", write_log, 100_000, load_traces),
        ("life table", write_lives, 500_000, read_life_table),
    ):
        write(path := folder / "table.csv", rows)
        ours_s, theirs_s = best_s(lambda: read(path)), best_s(lambda: pandas.read_csv(path))  # noqa: B023
        print(f"{name}, {rows:,} rows: {ours_s:.2f} s, {ours_s / theirs_s:.1f} times as long as pandas", flush=True)


def show_streaming(folder: Path) -> None:
    from config.tables.options import TableOptions
    from daq.leakage.table import open_table

    for scans in (20_000, 200_000):
        write_log(path := folder / "table.csv", scans)
        tracemalloc.start()
        with open_table(path, TableOptions()):
            print(f"{scans:,} scans: a peak of {tracemalloc.get_traced_memory()[1] / 2**20:.1f} MiB in Python")
        tracemalloc.stop()


def count_disguises(folder: Path, trials: int) -> None:
    from tests.tables.disguises import trial

    for kind in ("life", "leakage"):
        for share in (0, 0.2, 0.5, 1):
            # The tests use the seeds from 0.
            results = Counter(trial(kind, 10_000 + seed, folder / "table.csv", share) for seed in range(trials))
            print(f"{kind}, {100 * share:.0f} % of the headings nonsense: {dict(results)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        compare_speed(Path(name))
        show_streaming(Path(name))
        count_disguises(Path(name), int(sys.argv[1]) if sys.argv[1:] else 500)
