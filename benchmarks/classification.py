"""How often the mode is right on traces that the simulator did not make, and whether a spike ever passes for a failure.

Usage: python -m benchmarks.classification

Each board of tests/traces.py is written as a table, and judged as `halst import` would judge it.
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from config.tables.options import TableOptions
from daq.leakage.table import open_table
from daq.recordings.tables import without_plan
from daq.replay.findings import outcomes_of
from daq.replay.player import played
from tests import traces

BOARDS_BY_SCANS = {100: 50, 1000: 25, 10_000: 8, 100_000: 3}


def tally(scans: int, boards: int, hardest: bool, path: Path) -> None:
    random, wrong, failures, fooled = np.random.default_rng([scans, hardest]), Counter[str](), 0, 0
    for _ in range(boards):
        times, parts = traces.board(scans, random, hardest=hardest)
        traces.write_table(path, times, parts)
        with (
            open_table(path, TableOptions()) as table,
            played(recording := without_plan(table, ""), recording.cell, None) as it,
        ):
            found = outcomes_of(it.run).values()
        for part, outcome in zip(parts, found, strict=True):
            failures += part.mode is not None
            fooled += outcome.status == "F" and (not part.mode or outcome.time_h * 3600 / 40 < part.near_limit_from)
            if outcome.mode != part.mode:
                wrong[f"{part.shape} as {outcome.mode}"] += 1
    print(
        f"{'hardest' if hardest else 'all':8}{scans:8,} scans: {failures - wrong.total()} of {failures} right; "
        f"{fooled} of {4 * boards * len(parts)} spikes taken for a failure; {dict(wrong)}",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for hardest in (False, True):
            for scans, boards in BOARDS_BY_SCANS.items():
                tally(scans, boards, hardest, Path(folder, "table.csv"))
