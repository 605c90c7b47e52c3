"""Runs the demo for seeds 0 to N-1, and prints the spread of what it finds.

Usage: python benchmarks/demo_seeds.py [N]
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np


def demo(seed: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "daq", "demo", "--seed", str(seed), "--out", folder, "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(demo, range(int(sys.argv[1]) if sys.argv[1:] else 40)))
    columns = {name: [result[name] for result in results] for name in ("mode_agreement", "scans")}
    for method in ("measured", "mixed_mode", "traditional"):
        columns[f"{method}_mttf_h"] = [result["verification"][f"{method}_mttf_h"] for result in results]
    print(f"{len(results)} seeds".ljust(20), *(name.rjust(9) for name in ("mean", "median", "lowest", "highest")))
    for name, values in columns.items():
        print(name.ljust(20), *(f"{summary(values):9.4g}" for summary in (np.mean, np.median, np.min, np.max)))
