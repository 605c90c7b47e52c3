"""Stress time: it passes only while bias and temperature are known to be in tolerance."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class StressClock:
    """`in_tolerance` is None where the oven or the source did not answer.

    `stress_s` lies between two looks in tolerance. `unsure_s` is all other time but that between two looks out of it.
    """

    time_s: float
    in_tolerance: bool | None = True
    stress_s: float = 0.0
    unsure_s: float = 0.0
    biased: bool = True

    def observed(self, time_s: float, in_tolerance: bool | None) -> "StressClock":
        elapsed_s, ends = time_s - self.time_s, {self.in_tolerance, in_tolerance}
        return StressClock(
            time_s,
            in_tolerance,
            self.stress_s + (elapsed_s if ends == {True} else 0.0),
            self.unsure_s + (0.0 if ends in ({True}, {False}) else elapsed_s),
        )

    def with_bias(self, time_s: float, in_tolerance: bool | None) -> "StressClock":
        """At the foot or the top of a ramp. The ramp itself is not stress."""
        return replace(self, time_s=time_s, in_tolerance=in_tolerance, biased=True)

    def without_bias(self, time_s: float) -> "StressClock":
        """The output is confirmed off. Since the last look it may have been on all the time, or not at all."""
        return replace(self.observed(time_s, None), biased=False) if self.biased else self

    def in_doubt_until(self, time_s: float) -> "StressClock":
        """All the time since the last look is unsure, whatever that look and the next one show."""
        return replace(self, time_s=time_s, unsure_s=self.unsure_s + time_s - self.time_s)

    def carried_over(self, now_s: float, *, same_boot: bool | None, calendar_gap_s: float) -> "StressClock":
        """Taken up by a new process, whose next look decides whether the gap was stress.

        Only a reboot leaves the gap to the calendar, which anyone may have set. What no monotonic clock vouches for
        is unsure.
        """
        if not self.biased:
            return self
        certain_s = now_s if same_boot is False else max(now_s - self.time_s, 0.0)
        extra_s = 0.0 if same_boot else max(calendar_gap_s - certain_s, 0.0)
        return StressClock(now_s - certain_s, self.in_tolerance or None, self.stress_s, self.unsure_s + extra_s)
