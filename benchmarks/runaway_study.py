"""How many runaways are warned of before the limit, and how many other parts get a warning.

Usage: python -m benchmarks.runaway_study [BOARDS]

The traces are those of tests/traces.py, with their noise, ripple and spikes.
"""

import sys
from collections import Counter

import numpy as np

from daq.core.detection.runaway import RunawayWatch
from tests import traces


def study(scans_per_life: int, boards: int) -> dict[str, float]:
    """The share of each shape that was warned of while still under the limit."""
    random, warned, seen = np.random.default_rng(scans_per_life), Counter[str](), Counter[str]()
    for _ in range(boards):
        times, parts = traces.board(scans_per_life, random)
        microamps = np.column_stack([part.microamps for part in parts])
        watch, alive, found = RunawayWatch(len(parts), 1e-8), np.ones(len(parts), bool), set()
        for time, row, before in zip(times[1:], microamps[1:], microamps, strict=False):
            alive &= np.minimum(row, before) < traces.LIMIT_UA
            found |= {at for at in watch.feed(40 * time, 1e-6 * row, alive) if row[at] < traces.LIMIT_UA}
        seen.update(part.shape for part in parts)
        warned.update(parts[at].shape for at in found)
    return {shape: warned[shape] / count for shape, count in seen.items()}


if __name__ == "__main__":
    for scans in (100, 1000, 10_000):
        shares = study(scans, int(sys.argv[1]) if sys.argv[1:] else 50)
        print(f"{scans:6,} scans a life: " + ", ".join(f"{shape} {share:.1%}" for shape, share in shares.items()))
