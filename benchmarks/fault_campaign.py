"""Runs the fault campaign on seeds 0 to N-1. Each is a whole matrix, and about 55 faults.

Usage: python -m benchmarks.fault_campaign [N]
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests import campaign


def one_matrix(seed: int) -> campaign.Result:
    with tempfile.TemporaryDirectory() as folder:
        result = campaign.run(Path(folder) / "lab", seed)
    print(f"seed {seed}: {result.faults.total()} faults", *result.violations, sep="\n  ", flush=True)
    return result


if __name__ == "__main__":
    # Much of the time is spent waiting out timeouts, so more processes than cores still help.
    with ProcessPoolExecutor(3) as pool:
        results = list(pool.map(one_matrix, range(int(sys.argv[1]) if sys.argv[1:] else 24)))
    faults = sum((each.faults for each in results), Counter[str]())
    totals = {name: sum(getattr(each, name) for each in results) for name in ("lives", "failures", "holds")}
    violations = sum(len(each.violations) for each in results)
    print(f"{faults.total()} faults over {len(results)} matrices: {dict(faults)}")
    print(f"{totals}, worst miss {max(each.worst_miss_s for each in results):.1f} s, {violations} violations")
    sys.exit(bool(violations))
