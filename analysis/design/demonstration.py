"""How many parts and hours it takes to show a failure rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.design.planning import Modes
from analysis.models.floor import poisson_limit
from analysis.tables.conditions import Condition

# From a smaller pilot, a lot on the limit would pass about twice as often as the confidence allows.
FEWEST_PILOT_FAILURES = 5
_FAILURES_ALLOWED = (0, 1, 2, 3, 5)


@dataclass(frozen=True)
class Ageing:
    """One way in which the rate could be met or missed: as the average over a mission, for lives of one β."""

    acceleration: float
    beta: float = 1.0
    mission_h: float = 1.0

    def worth_h(self, test_h: float) -> float:
        """The hours at a constant rate that would show as much as a part's hours on test."""
        return self.mission_h * math.exp(min(self.beta * math.log(self.acceleration * test_h / self.mission_h), 600))

    def test_h(self, worth_h: float) -> float:
        return self.mission_h * math.exp(min(math.log(worth_h / self.mission_h) / self.beta, 600)) / self.acceleration


@dataclass(frozen=True)
class UncertainAgeing:
    """Equally likely ageings. It asks for enough to satisfy the share `confidence` of them."""

    possible: Sequence[Ageing]
    confidence: float

    @property
    def acceleration(self) -> float:
        return self._quantile([each.acceleration for each in self.possible], 1 - self.confidence)

    def worth_h(self, test_h: float) -> float:
        return self._quantile([each.worth_h(test_h) for each in self.possible], 1 - self.confidence)

    def test_h(self, worth_h: float) -> float:
        return self._quantile([each.test_h(worth_h) for each in self.possible], self.confidence)

    @staticmethod
    def _quantile(values: Sequence[float], share: float) -> float:
        return float(np.quantile(values, share, method="nearest"))


def ageings_of(
    modes: Modes, test: Condition, use: Condition, missions_h: Sequence[float], confidence: float
) -> list[UncertainAgeing]:
    """For each mode and mission: at a constant rate, and at the mode's β."""
    ageings = []
    for mode in modes.values():
        in_use, on_test = (mode.possible(at, len(mode.parameters())) for at in (use, test))
        accelerations = np.exp(np.clip(in_use[:, 0] - on_test[:, 0], -600, 600)).tolist()
        for betas in ([1.0] * len(accelerations), np.exp(in_use[:, 1]).tolist()):
            ageings += [
                UncertainAgeing(
                    [Ageing(*each, mission_h) for each in zip(accelerations, betas, strict=True)], confidence
                )
                for mission_h in missions_h
            ]
    return ageings


@dataclass(frozen=True)
class Demonstration:
    """`parts` are for the hours that were given, and `hours` for the parts that were given."""

    failures: int
    parts: int
    hours: float


def demonstrations(
    rate_per_h: float, ageings: Sequence[Ageing | UncertainAgeing], confidence: float, *, parts: int, hours: float
) -> list[Demonstration]:
    """Enough for the least favourable of `ageings`."""
    tests, worth_h = [], max(min(each.worth_h(hours) for each in ageings), 1e-100)
    for failures in _FAILURES_ALLOWED:
        needed_h = poisson_limit(failures, confidence) / rate_per_h
        longest_h = max(each.test_h(needed_h / parts) for each in ageings)
        tests.append(Demonstration(failures, max(math.ceil(needed_h / worth_h), failures + 1), longest_h))
    return tests
