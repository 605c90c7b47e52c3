"""How well the station keeps to its schedule, counted since it started."""

import bisect
from collections import Counter
from dataclasses import dataclass, field

LATENESS_BOUNDS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0)


@dataclass
class Vitals:
    """`scans_by_lateness` has a count for each bound, and one for beyond the last."""

    scans_by_lateness: list[int] = field(default_factory=lambda: [0] * (len(LATENESS_BOUNDS_S) + 1))
    total_lateness_s: float = 0.0
    missed_scans: int = 0
    instrument_errors: Counter[str] = field(default_factory=Counter)

    def scan_began(self, late_s: float) -> None:
        self.scans_by_lateness[bisect.bisect_left(LATENESS_BOUNDS_S, late_s)] += 1
        self.total_lateness_s += max(late_s, 0.0)
