"""Stress time: it passes only while bias and temperature are in tolerance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StressClock:
    """`stress_s` is certain. `unsure_s` lies between a scan in tolerance and one out of it, and may count too."""

    time_s: float
    in_tolerance: bool = True
    stress_s: float = 0.0
    unsure_s: float = 0.0

    def observed(self, time_s: float, in_tolerance: bool) -> "StressClock":
        elapsed_s = time_s - self.time_s
        return StressClock(
            time_s,
            in_tolerance,
            self.stress_s + (elapsed_s if in_tolerance and self.in_tolerance else 0.0),
            self.unsure_s + (elapsed_s if in_tolerance != self.in_tolerance else 0.0),
        )
