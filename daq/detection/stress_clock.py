"""Stress time: it passes only while bias and temperature are known to be in tolerance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StressClock:
    """`in_tolerance` is None where the oven or the source did not answer.

    `stress_s` lies between two looks in tolerance. `unsure_s` is all other time but that between two looks out of it.
    """

    time_s: float
    in_tolerance: bool | None = True
    stress_s: float = 0.0
    unsure_s: float = 0.0

    def observed(self, time_s: float, in_tolerance: bool | None) -> "StressClock":
        elapsed_s, ends = time_s - self.time_s, {self.in_tolerance, in_tolerance}
        return StressClock(
            time_s,
            in_tolerance,
            self.stress_s + (elapsed_s if ends == {True} else 0.0),
            self.unsure_s + (0.0 if ends in ({True}, {False}) else elapsed_s),
        )
