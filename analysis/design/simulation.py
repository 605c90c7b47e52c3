"""What a matrix would show, from many simulated runs of it. Each takes its own draw of the values from a pilot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from analysis.design.planning import WEIBULL, Mode, Modes, b1_h, b1_interval_h
from analysis.models import competing
from analysis.models.solver import solve_many
from analysis.models.stress import design, separates_terms, terms_seen
from analysis.tables.conditions import Condition, Conditions
from analysis.tables.life_table import Flags, Floats

_Z = NormalDist().inv_cdf(0.95)
_MOST_LIVES = 2_000_000


@dataclass(frozen=True)
class Board:
    """One run. It ends at `stop_h`, or once `stop_failed` of its parts have."""

    temperature_c: float
    voltage_v: float
    parts: int
    stop_h: float
    verification: bool = False
    stop_failed: float = 1.0


@dataclass(frozen=True)
class Expectation:
    """`failures` and `hours` are means for each board, and `total_h` has the 5th, 50th and 95th percentiles.

    The ratios are of the upper to the lower 90 % Fisher bound on B1 life: the median, and the 90th percentile. A test
    that allows no prediction, as 1 − `answered` of them do, counts as infinite.
    """

    failures: Sequence[Mapping[str, float]]
    hours: Sequence[float]
    total_h: tuple[float, ...]
    b1_h: float
    ratio: float
    unlucky_ratio: float
    answered: float
    b1_interval_h: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Arrays of (tests, parts), where `mode` is an index, or −1 for a survivor. `ends_h` is (tests, boards)."""

    time_h: Floats
    mode: np.ndarray
    board: np.ndarray
    ends_h: Floats


def draw(modes: Modes, boards: Sequence[Board], tests: int, random: np.random.Generator) -> Outcomes:
    times, causes, ends = [], [], []
    for board in boards:
        at = Condition(board.temperature_c, board.voltage_v)
        log_lives = np.array(
            [
                each[:, :1] + np.log(random.exponential(size=(tests, board.parts))) / np.exp(each[:, 1:])
                for each in (mode.possible(at, tests) for mode in modes.values())
            ]
        )
        lives_h = np.exp(np.clip(log_lives.min(axis=0), -200, 200))
        last = max(math.ceil(board.stop_failed * board.parts - 1e-9), 1) - 1
        ends.append(end_h := np.minimum(np.sort(lives_h, axis=1)[:, last : last + 1], board.stop_h))
        times.append(np.minimum(lives_h, end_h))
        causes.append(np.where(lives_h <= end_h, log_lives.argmin(axis=0), -1))
    owner = np.repeat(np.arange(len(boards)), [board.parts for board in boards])
    return Outcomes(np.hstack(times), np.hstack(causes), owner, np.hstack(ends))


def expect(modes: Modes, boards: Sequence[Board], use: Condition, *, tests: int = 1000, seed: int = 0) -> Expectation:
    tests = max(min(tests, _MOST_LIVES // sum(board.parts for board in boards)), 20)
    drawn = draw(modes, boards, tests, np.random.default_rng(seed))
    log_ratios = _log_ratios(modes, boards, drawn, use)
    with np.errstate(over="ignore"):
        ratio, unlucky = np.exp(np.quantile(log_ratios, [0.5, 0.9], method="nearest")).tolist()
    return Expectation(
        failures=[
            {
                name: float((drawn.mode[:, drawn.board == board] == index).sum() / tests)
                for index, name in enumerate(modes)
            }
            for board in range(len(boards))
        ],
        hours=drawn.ends_h.mean(axis=0).tolist(),
        total_h=tuple(np.quantile(drawn.ends_h.sum(axis=1), [0.05, 0.5, 0.95]).tolist()),
        b1_h=b1_h(modes, use),
        ratio=ratio,
        unlucky_ratio=unlucky,
        answered=float(np.isfinite(log_ratios).mean()),
        b1_interval_h=b1_interval_h(modes, use),
    )


def _log_ratios(modes: Modes, boards: Sequence[Board], drawn: Outcomes, use: Condition) -> Floats:
    """As the analysis would find them: a mode that never shows is ignored, and one that cannot be fitted blocks all."""
    fitted = np.array([not board.verification for board in boards])[drawn.board]
    stress = np.array([(board.temperature_c, board.voltage_v) for board in boards])[drawn.board[fitted]].T
    tests = len(drawn.time_h)
    # Far beyond any life, so that a mode placed there has no effect.
    locations, covariances = np.tile([1000.0, 0.0], (tests, len(modes), 1)), np.zeros((tests, len(modes), 2, 2))
    usable = (drawn.mode[:, fitted] >= 0).any(axis=1)
    for index, mode in enumerate(modes.values()):
        failed = drawn.mode[:, fitted] == index
        if (seen := failed.any(axis=1)).any():
            location, covariance = _fits(mode, drawn.time_h[:, fitted][seen], failed[seen], stress, use)
            locations[seen, index], covariances[seen, index] = location, covariance
    usable &= np.isfinite(locations).all(axis=(1, 2))
    log_ratios = np.full(tests, np.inf)
    if usable.any():
        with np.errstate(all="ignore"):
            slopes = competing.log_life(WEIBULL, locations[usable], np.array([0.01]))[1][:, 0]
            variances = np.einsum("tmi,tmij,tmj->t", slopes, covariances[usable], slopes)
            log_ratios[usable] = np.nan_to_num(2 * _Z * np.sqrt(variances), nan=np.inf, posinf=np.inf)
    return log_ratios


def _fits(mode: Mode, time_h: Floats, failed: Flags, stress: Floats, use: Condition) -> tuple[Floats, Floats]:
    """(ln η, ln β) at the use condition and its covariance, for each test. NaN where there is no fit."""
    at = np.array([[use.temperature_c], [use.voltage_v]], float)
    varied = np.ptp(stress, axis=1) > 0
    names = terms_seen(
        mode.model, {name for name, each in zip(("temperature_c", "voltage_v"), varied, strict=True) if each}
    )
    terms = design(names, Conditions.of(*stress))
    solved = solve_many(time_h, failed, terms)
    projection = np.zeros((2, len(names) + 2))
    projection[0, :-1], projection[1, -1] = [1.0, *design(names, Conditions.of(*at))[:, 0]], 1.0
    cells, cell_of = (
        np.unique(terms, axis=1, return_inverse=True) if names else (terms[:, :1], np.zeros(terms.shape[1], int))
    )
    patterns, pattern_of = np.unique(failed @ np.eye(cells.shape[1])[cell_of.ravel()] > 0, axis=0, return_inverse=True)
    separable = np.array([not names or separates_terms(cells[:, pattern]) for pattern in patterns])[pattern_of.ravel()]
    reaches_use = bool((varied | np.isclose(stress[:, 0], at[:, 0])).all())
    known = separable & (failed.sum(axis=1) >= 2) & reaches_use
    location = np.where(known[:, None], solved.parameters @ projection.T, np.nan)
    return location, projection @ solved.covariance @ projection.T
