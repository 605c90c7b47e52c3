"""How well the leakage forecast does halfway through a slow part's life, and how often wander fools it.

All traces come from formulas.

Usage: python -m benchmarks.forecast_study [BOARDS]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from analysis.forecast.trend import trends

LIMIT_A, PARTS = 100e-6, 6
Disturbance = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def noise(share: float) -> Disturbance:
    return lambda span, random: random.normal(0, share, (len(span), PARTS))


def ripple(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """1 %, common to the board, with 2 to 200 cycles so far."""
    return 0.01 * np.sin(2 * np.pi * (np.exp(random.uniform(np.log(2), np.log(200))) * span + random.random()))[:, None]


def wander(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """1 %, common to the board, at random, and forgetting itself in a fiftieth of the time so far."""
    memory = np.exp(-50 / len(span))
    return (
        0.01
        * np.sqrt(1 - memory**2)
        * signal.lfilter([1], [1, -memory], random.normal(size=2 * len(span)))[-len(span) :, None]
    )


def absorption(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.log1p(0.5 * np.exp(-span / random.uniform(0.005, 0.05)))[:, None]


def spikes(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.log(random.uniform(2, 10, (len(span), PARTS))) * (random.random((len(span), PARTS)) < 0.005)


def bend(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A trace that is not quite exponential: 1 % off it by now, and so 4 % by twice this time."""
    return 0.01 * span[:, None] ** 2 * random.choice([-1, 1], PARTS)


def walk(share: float) -> Disturbance:
    """Each part's own random walk, which has moved by about `share` so far."""
    return lambda span, random: share * np.column_stack([random_walk(span, random) for _ in range(PARTS)])


def drift(share: float, memory: float) -> Disturbance:
    """Each part's own wander, which forgets itself in `memory` times the time so far."""
    return lambda span, random: share * np.column_stack([forgetful(span, random, memory) for _ in range(PARTS)])


def random_walk(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.cumsum(random.normal(size=len(span)) * np.sqrt(np.diff(span, prepend=0)))


def forgetful(span: np.ndarray, random: np.random.Generator, memory: float) -> np.ndarray:
    """AR(1), with a variance of 1."""
    kept, shocks = np.exp(-1 / (memory * len(span))), random.normal(size=len(span))
    shocks[1:] *= np.sqrt(1 - kept**2)
    return signal.lfilter([1], [1, -kept], shocks)


def flicker(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """1/f noise, cut from a longer record so that its ends need not meet."""
    white = np.fft.rfft(random.normal(size=4 * len(span)))
    trace = np.fft.irfft(white / np.sqrt(np.arange(1, len(white) + 1)))
    return trace[: len(span)] / trace.std()


def smooth_wander(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.sin(2 * np.pi * (np.outer(span, random.uniform(0.2, 3, 4)) + random.random(4))).sum(axis=1) / np.sqrt(2)


def slow_cycle(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.sin(2 * np.pi * (random.uniform(0.5, 2) * span + random.random()))


def late_bump(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return 4 * np.exp(-0.5 * ((span - random.uniform(0.75, 1.05)) / random.uniform(0.02, 0.2)) ** 2)


def decay_then_walk(span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return 6 * np.exp(-span / random.uniform(0.02, 0.2)) + random_walk(span, random)


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


CASES: dict[str, list[Disturbance]] = {
    "noise 0.2 %": [noise(0.002)],
    "noise 2 %": [noise(0.02)],
    "noise 0.2 %, ripple 1 %": [noise(0.002), ripple],
    "noise 2 %, ripple 1 %": [noise(0.02), ripple],
    "noise 1 %, wander 1 %": [noise(0.01), wander],
    "noise 1 %, ripple, absorption, spikes": [noise(0.01), ripple, absorption, spikes],
    "noise 0.2 %, a bent trend": [noise(0.002), bend],
    "noise 2 %, a bent trend": [noise(0.02), bend],
    "noise 1 %, random walk 2 %": [noise(0.01), walk(0.02)],
    "noise 1 %, random walk 5 %": [noise(0.01), walk(0.05)],
    "noise 1 %, random walk 10 %": [noise(0.01), walk(0.1)],
    "noise 1 %, wander 3 %, long memory": [noise(0.01), drift(0.03, 0.2)],
}


@dataclass(frozen=True)
class NoTrend:
    """30 µA with a `shape` that is scaled to between 1 and 20 %, under noise of 0.1 to 5 %."""

    shape: Disturbance
    record_h: tuple[float, float] = (5, 200)
    daily: bool = False
    quantised: bool = False
    uneven: bool = False
    gap: bool = False

    def board(self, random: np.random.Generator, parts: int) -> tuple[np.ndarray, np.ndarray]:
        """The hours and the currents. On half of the boards, all parts share one shape."""
        scans, size = int(log_uniform(random, 30, 5000)), log_uniform(random, 0.01, 0.2)
        span = np.arange(1, scans + 1) / scans
        if self.uneven:
            # Eight stretches with as many readings each, at paces up to 300 times apart.
            steps = np.exp(random.uniform(0, np.log(300), 8))[np.arange(scans) * 8 // scans]
            span = np.cumsum(steps) / steps.sum()
        if self.gap:
            missing = random.uniform(0.2, 0.7)
            span = span * (1 - missing) + missing * (span > random.uniform(0.2, 0.8))
        time_h = span * random.uniform(*self.record_h)
        shapes = [self.shape(time_h / 24 if self.daily else span, random) for _ in range(random.choice([1, parts]))]
        scatter = random.normal(0, log_uniform(random, 0.001, 0.05), (scans, parts))
        currents_a = 30e-6 * np.exp(size * np.column_stack(shapes) + scatter)
        step_a = 30e-6 * size * random.uniform(0.3, 2)
        return time_h, np.round(currents_a / step_a) * step_a if self.quantised else currents_a


NO_TREND = {
    "noise alone": NoTrend(lambda span, random: 0 * span),
    "random walk": NoTrend(random_walk),
    "AR(1), memory 1 to 10 %": NoTrend(lambda span, random: forgetful(span, random, log_uniform(random, 0.01, 0.1))),
    "AR(1), memory 10 to 100 %": NoTrend(lambda span, random: forgetful(span, random, log_uniform(random, 0.1, 1))),
    "1/f noise": NoTrend(flicker),
    "smooth wander": NoTrend(smooth_wander),
    "daily cycle, 2 to 48 h": NoTrend(lambda days, random: np.sin(2 * np.pi * (days + random.random())), (2, 48), True),
    "another cycle, 0.5 to 2 periods": NoTrend(slow_cycle),
    "a step": NoTrend(lambda span, random: 4.0 * (span > random.uniform(0.1, 0.95))),
    "a late bump": NoTrend(late_bump),
    "a decaying start, then a walk": NoTrend(decay_then_walk),
    "random walk, coarsely quantised": NoTrend(random_walk, quantised=True),
    "random walk, unevenly sampled": NoTrend(random_walk, uneven=True),
    "smooth wander, with a long gap": NoTrend(smooth_wander, gap=True),
}


def false_forecasts(case: NoTrend, boards: int, parts: int) -> float:
    """The share of parts that get a forecast for a limit of 1 mA."""
    made = (case.board(np.random.default_rng([seed, parts]), parts) for seed in range(boards))
    return float(np.mean([bool(each) for board in made for each in trends(*board, np.full(parts, 1e-3))]))


def study(disturbances: list[Disturbance], boards: int) -> tuple[float, float]:
    """The median relative error, and how often the interval held the truth. No forecast counts as a miss."""
    errors, held = outcomes(disturbances, boards)
    return float(np.median(errors)), float(np.mean(held))


def outcomes(disturbances: list[Disturbance], boards: int) -> tuple[np.ndarray, np.ndarray]:
    """Each part's relative error, which is infinite with no forecast, and whether its interval held the truth."""
    errors, held = [], []
    for seed in range(boards):
        random = np.random.default_rng(seed)
        life_h, scans = random.uniform(10, 200), int(np.exp(random.uniform(np.log(100), np.log(1500))))
        span, growth = np.arange(1, scans + 1) / scans, np.log(LIMIT_A / random.uniform(26e-6, 54e-6, PARTS))
        logs = np.log(LIMIT_A) + growth * (span[:, None] / 2 - 1)
        logs = logs + sum(each(span, random) for each in disturbances if each is not bend)
        if bend in disturbances:
            # Still reaching the limit at the same time.
            curve = bend(span, random)
            logs += curve - 2 * curve[-1] * span[:, None]
        for trend in trends(span * life_h / 2, np.exp(logs), np.full(PARTS, LIMIT_A)):
            errors.append(abs(trend.limit_h / life_h - 1) if trend else np.inf)
            held.append(bool(trend and trend.low_h <= life_h <= trend.high_h))
    return np.array(errors), np.array(held)


if __name__ == "__main__":
    boards = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"{'A real rise':40}{'forecast':>10}{'median error':>14}{'held':>8}   (the last two, of those forecast)")
    for name, case in CASES.items():
        errors, held = outcomes(case, boards)
        given = np.isfinite(errors)
        error, share = np.median(errors[given]), held[given].mean()
        print(f"{name:40}{100 * given.mean():8.1f} %{100 * error:12.2f} %{100 * share:6.1f} %", flush=True)
    print(f"\n{'No trend, but forecast':40}{'one part':>10}{'a board':>14}")
    for name, flat in NO_TREND.items():
        alone, together = false_forecasts(flat, boards, 1), false_forecasts(flat, boards // 2, PARTS)
        print(f"{name:40}{100 * alone:8.1f} %{100 * together:12.1f} %", flush=True)
