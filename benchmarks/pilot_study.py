"""Whether `halst design --pilot` keeps its promises. Run as `python -m benchmarks.pilot_study`.

Each pilot has 20 parts and ends at its last failure. The matrix designed on it is then run on the true lives, and
fitted by the ordinary analysis. The assumed slopes are the true ones.
"""

import dataclasses
import math
import sys
from dataclasses import dataclass

import numpy as np

from analysis import Condition, FitError, LifeTable, fit, predict
from analysis.design.demonstration import ageings_of, demonstrations
from analysis.design.pilot import from_pilot
from analysis.design.planning import Mode, Modes
from analysis.design.search import Stress, design_matrix
from analysis.design.simulation import Board, expect

PILOT, USE, PARTS, ETA_H = Condition(165, 72), Condition(125, 32), 20, 15.0
STRESSES = [Stress(celsius, volts, PARTS) for celsius in (135, 155, 175) for volts in (40, 60, 80)]
ASSUMED = Mode("power-law", 2.0, math.nan, PILOT, {"ea_ev": 1.39, "n": 3.249})
_TESTS_OF_EACH = 5


@dataclass(frozen=True)
class Agreement:
    """The medians of the promised and achieved ratios, and the shares of tests that were worse than promised."""

    promised: float
    achieved: float
    over_median: float
    over_unlucky: float
    refused: float


def believed(beta: float, failures: int, random: np.random.Generator, *, as_exact: bool = False) -> Modes:
    """From one pilot. `as_exact` takes its maximum-likelihood values as true, for comparison."""
    lives_h = np.sort(ETA_H * random.weibull(beta, PARTS))
    end_h = lives_h[failures - 1]
    pilot = LifeTable.of(np.minimum(lives_h, end_h), lives_h <= end_h, temperature_c=165, voltage_v=72)
    if as_exact:
        found = fit(pilot)
        return {"catastrophic": dataclasses.replace(ASSUMED, beta=found.beta, eta_h=found.eta_h())}
    return from_pilot(pilot, {}, {"catastrophic": ASSUMED})[0]


def achieved_ratio(beta: float, boards: list[Board], random: np.random.Generator) -> float:
    celsius, volts, stops_h = np.repeat(
        [(each.temperature_c, each.voltage_v, each.stop_h) for each in boards], PARTS, 0
    ).T
    etas_h = np.exp(dataclasses.replace(ASSUMED, eta_h=ETA_H).log_eta(celsius, volts))
    lives_h = etas_h * random.weibull(beta, len(etas_h))
    table = LifeTable.of(np.minimum(lives_h, stops_h), lives_h < stops_h, temperature_c=celsius, voltage_v=volts)
    try:
        low_h, high_h = predict({"all": fit(table, "power-law")}, USE, method="fisher").b1_bounds_h
    except FitError:
        return math.inf
    return high_h / low_h if low_h else math.inf


def study(beta: float, failures: int, pilots: int, *, as_exact: bool = False) -> Agreement:
    random, rows = np.random.default_rng(failures), []
    for _ in range(pilots):
        try:
            modes = believed(beta, failures, random, as_exact=as_exact)
            boards = design_matrix(modes, STRESSES, USE, boards=6, hours=300)[:-1]
        except FitError:
            continue
        promise = expect(modes, boards, USE, tests=400)
        rows += [
            (promise.ratio, promise.unlucky_ratio, achieved_ratio(beta, boards, random)) for _ in range(_TESTS_OF_EACH)
        ]
    promised, unlucky, achieved = np.array(rows).T
    figures = np.median(promised), np.median(achieved), np.mean(achieved > promised), np.mean(achieved > unlucky)
    return Agreement(*map(float, figures), refused=1 - len(rows) / _TESTS_OF_EACH / pilots)


def false_passes(beta: float, failures: int, pilots: int, *, as_exact: bool = False) -> float:
    """How often a lot exactly on the limit passes a test of no failures, sized at 90 % confidence."""
    random, rate_per_h, mission_h, test_h, chances = np.random.default_rng(failures), 1e-8, 1000.0, 100.0, []
    acceleration = math.exp(dataclasses.replace(ASSUMED, eta_h=1.0).log_eta(125, 32)[0])
    hazard = rate_per_h * mission_h * (acceleration * test_h / mission_h) ** beta
    for _ in range(pilots):
        ageings = ageings_of(believed(beta, failures, random, as_exact=as_exact), PILOT, USE, [mission_h], 0.9)
        chances.append(math.exp(-hazard * demonstrations(rate_per_h, ageings, 0.9, parts=100, hours=test_h)[0].parts))
    return float(np.mean(chances))


def main(pilots: int) -> None:
    print("β, failures, pilot taken as exact: promised, achieved, over the median, over the 90th percentile, refused")
    cases = [(beta, failures, False) for beta in (3.3, 1.0) for failures in (2, 3, 5, 10, 20)]
    for beta, failures, as_exact in [*cases, (3.3, 2, True)]:
        figures = dataclasses.astuple(study(beta, failures, pilots, as_exact=as_exact))
        print(beta, failures, as_exact, *(f"{each:.3g}" for each in figures), flush=True)
    print("Failures: false passes of a demonstration with β 0.5, and with the pilot taken as exact")
    for failures in (2, 3, 5, 10, 20):
        print(failures, *(f"{false_passes(0.5, failures, 200, as_exact=each):.3f}" for each in (False, True)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
