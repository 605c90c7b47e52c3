"""How long a station's commits wait while a long run is imported into its journal, and while that is backed up.

Usage: python -m benchmarks.beside_a_daemon [HOURS]

The station's own writer commits a scan 20 times a second, and the commands run as processes beside it.
"""

import asyncio
import dataclasses
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.replay_speed import write_table
from config.examples import EXAMPLES
from daq.clock import Clock
from daq.core.record import RunHeader
from daq.core.scans import Scan
from daq.journal.writer import open_journal

HEADER = RunHeader("uid", 0, "lab", "other", 1, None, "fit", 165, 72, "", "", "")
SCAN = Scan(0, 0, 0, 0, 0, 0, 165, 72, True, np.zeros(20, np.float32))


async def main(folder: Path, hours: float, clock: Clock) -> None:
    (bench := folder / "bench.yaml").write_bytes((EXAMPLES / "bench.yaml").read_bytes())
    write_table(table := folder / "table.csv", hours)
    async with open_journal(folder / "halst-data", clock) as journal:
        (run_id,), number = await journal.add_runs([HEADER]), 0
        for command in (["import", table, "--plan", EXAMPLES / "plan.yaml"], ["backup", "--out", folder / "b.sqlite"]):
            process = await asyncio.create_subprocess_exec(sys.executable, "-m", "daq", *command, "--bench", bench)
            waits_s = []
            while process.returncode is None:
                start_s, number = clock.now_s(), number + 1
                await journal.add_scan(run_id, dataclasses.replace(SCAN, number=number))
                waits_s.append(clock.now_s() - start_s)
                await clock.sleep(0.05)
            print(f"{command[0]}, exit {process.returncode}: longest of {len(waits_s)} commits {max(waits_s):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (clock := Clock()).run(main(Path(folder), float(sys.argv[1]) if sys.argv[1:] else 2000, clock))
