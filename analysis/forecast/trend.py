"""When each part's leakage trend, I = I0·exp(t/τ), will reach a limit, if it stands out from slow wander.

The interval is Fieller's, widened where the trace is seen to wander or to curve. Its variance comes from the slowest
components of the residuals, since drift, unlike noise, does not average out.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special

from analysis.forecast.cleaning import MIN_READINGS, shared_ripples, watched, without_spikes
from analysis.forecast.wander import Blocks, stands_out, wander_covariance
from analysis.tables.life_table import Floats

FAR_SPANS = 3.0
_CONFIDENCE = 0.90
_SLOW_COMPONENTS = 8
_BEND_SIGMAS = 4.0
_SLOW_RIPPLE_CYCLES = 3
_SETTLING_SHARES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5)
_SETTLING_SIGMAS = 3.5
# A long fall and then a rise is how wander looks too, so the test for wander leaves out no more than this share of the
# record, unless the current has since risen by this factor.
_MOST_UNTESTED_SHARE = 0.2
_CLEAR_RISE = 2.0
_DAY_H = 24.0


class NoForecast(StrEnum):
    """Why a part has no forecast. The values are released as JSON."""

    TOO_FEW_READINGS = "too_few_readings"
    NO_RISE = "no_rise"
    WANDER = "wander"


@dataclass(frozen=True)
class Trend:
    """`limit_h` and its 90 % interval are stress hours from the start, and no earlier than the last reading.

    The fit rests on `fitted_h` hours of readings, and `limit_h` lies `spans_ahead` times as long after them.
    The trend rose by the factor `rise_seen` in those hours, and must still rise by the factor `rise_needed`.
    """

    i0_a: float
    tau_h: float
    limit_h: float
    low_h: float
    high_h: float
    fitted_h: float
    spans_ahead: float
    rise_seen: float
    rise_needed: float

    @property
    def is_far(self) -> bool:
        return self.spans_ahead > FAR_SPANS


def trends(time_h: Floats, currents_a: Floats, limits_a: Floats) -> list[Trend | None]:
    """As `trends_or_reasons`, with None for a part that has no forecast."""
    return [each if isinstance(each, Trend) else None for each in trends_or_reasons(time_h, currents_a, limits_a)]


def trends_or_reasons(time_h: Floats, currents_a: Floats, limits_a: Floats) -> list[Trend | NoForecast]:
    """`currents_a` has a column for each part, with NaN for no reading."""
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(currents_a))
    logs[~np.isfinite(logs)] = np.nan
    usable = [
        column for column in range(logs.shape[1]) if len(np.unique(time_h[~np.isnan(logs[:, column])])) >= MIN_READINGS
    ]
    found: list[Trend | NoForecast] = [NoForecast.TOO_FEW_READINGS] * logs.shape[1]
    if usable:
        span = (time_h - time_h[0]) / (time_h[-1] - time_h[0])
        cleaned = np.column_stack([without_spikes(logs[:, column]) for column in usable])
        ripples = shared_ripples(span, cleaned)
        for column, trace in zip(usable, cleaned.T, strict=True):
            kept = ~np.isnan(trace)
            found[column] = _trend(time_h[kept], trace[kept], ripples[kept], float(limits_a[column]), float(time_h[-1]))
    return found


@dataclass(frozen=True)
class _Line:
    """In a time that runs from 0 to 1. `shape` times `variance` is the covariance of the coefficients."""

    coefficients: Floats
    shape: Floats
    variance: float
    freedom: int


def _line(span: Floats, logs: Floats, ripples: Floats) -> _Line:
    model = np.column_stack([np.ones(len(span)), span, ripples])
    inverse = np.linalg.pinv(model.T @ model)
    coefficients = inverse @ model.T @ logs
    freedom = min(_SLOW_COMPONENTS, len(span) - model.shape[1])
    slow = np.cos(np.pi * np.outer((np.arange(len(span)) + 0.5) / len(span), np.arange(2, freedom + 2)))
    basis = np.linalg.qr(slow - model @ (inverse @ model.T @ slow))[0]
    variance = float(np.mean((basis.T @ (logs - model @ coefficients)) ** 2))
    return _Line(coefficients, inverse, variance + 1e-16, freedom)


def _trend(time_h: Floats, logs: Floats, ripples: Floats, limit_a: float, now_h: float) -> Trend | NoForecast:
    # From here on, the present is at a time of 1 and the limit at a level of 0.
    span, logs = time_h / now_h, logs - math.log(limit_a)
    start = _settled_from(span, logs, ripples)
    line = _line(span[start:], logs[start:], ripples[start:])
    gap, slope = line.coefficients[:2].tolist()
    quantile = float(special.stdtrit(line.freedom, (1 + _CONFIDENCE) / 2))
    if slope <= quantile * math.sqrt(line.shape[1, 1] * line.variance):
        return NoForecast.NO_RISE
    times, firsts = [-gap / slope, *_fieller(gap, slope, line.shape * line.variance * quantile**2)], {start}
    if slope * (span[-1] - span[start]) < math.log(_CLEAR_RISE):
        firsts.add(min(start, _first_after(_MOST_UNTESTED_SHARE, span)))
    for index in firsts:
        if (bounds := _bounds_with_wander(span[index:], logs[index:], ripples[index:], now_h, quantile)) is None:
            return NoForecast.WANDER
        times += bounds
    span, logs = span[start:], _without_ripples(span[start:], logs[start:], ripples[start:])
    first, last = float(span[0]), float(span[-1])
    level, seen = gap + slope * last, slope * (last - first)
    curve = _curve(span, logs)
    if abs(curve.bend) >= _BEND_SIGMAS * curve.bend_error:
        if curve.slope <= 0:
            # A parabola turns over even where the trace only flattens, so the later half must decide.
            half = _first_after(0.5, span)
            first, curve = float(span[half]), _curve(span[half:], logs[half:])
            if curve.slope <= _BEND_SIGMAS * curve.slope_error:
                return NoForecast.NO_RISE
        level, seen = curve.level, curve.slope - curve.bend
        times = [last + wait * (last - first) for wait in curve.waits()] + times
    # The first of the times is the estimate, and the interval holds them all.
    limit, low, high = (max(each, 1.0) for each in (times[0], min(times), max(times)))
    return Trend(
        i0_a=_exp(gap + math.log(limit_a)),
        tau_h=now_h / slope,
        limit_h=now_h * limit,
        low_h=now_h * low,
        high_h=now_h * high,
        fitted_h=now_h * (last - first),
        spans_ahead=(limit - last) / (last - first),
        rise_seen=_exp(seen),
        rise_needed=_exp(max(-level, 0.0)),
    )


def _bounds_with_wander(
    span: Floats, logs: Floats, ripples: Floats, now_h: float, quantile: float
) -> list[float] | None:
    """The interval that the trace's wander calls for: empty if it has none, and None if the rise may be wander too."""
    gap, slope, *sizes = _line(span, logs, ripples).coefficients.tolist()
    # A ripple of a few cycles may itself be wander, so the rise must be larger than what is taken off with it.
    slow = np.count_nonzero(np.diff(ripples > 0, axis=0), axis=0) <= 2 * _SLOW_RIPPLE_CYCLES
    blocks = Blocks.of(span, logs - ripples @ sizes)
    if slope * np.ptp(span) <= np.ptp(ripples @ (slow * sizes)) or not stands_out(blocks, day=_DAY_H / now_h):
        return None
    covariance = wander_covariance(blocks, np.vander(blocks.times, 2, increasing=True))
    return (_fieller(gap, slope, covariance * quantile**2) or None) if covariance.any() else []


def _exp(power: float) -> float:
    return math.exp(min(power, 700))


def _without_ripples(span: Floats, logs: Floats, ripples: Floats) -> Floats:
    return logs - ripples @ _line(span, logs, ripples).coefficients[2:] if ripples.size else logs


def _fieller(gap: float, slope: float, spread: Floats) -> list[float]:
    """The first and last time at which 0 lies within a rising line's band. Empty if the band never leaves it."""
    # Those times are where this quadratic is negative.
    square, half_linear, constant = slope**2 - spread[1, 1], gap * slope - spread[0, 1], gap**2 - spread[0, 0]
    if square <= 0:
        return []
    root = math.sqrt(max(half_linear**2 - square * constant, 0.0))
    return [float((-half_linear - root) / square), float((-half_linear + root) / square)]


@dataclass(frozen=True)
class _Curve:
    """level + slope·x + bend·x², where x runs from -1 at the first reading to 0 at the last."""

    level: float
    slope: float
    bend: float
    slope_error: float
    bend_error: float

    def waits(self) -> list[float]:
        """The x at which it reaches 0 if it goes on as it does now, and then if it goes on curving."""
        if self.level >= 0:
            return [0.0]
        return [-self.level / self.slope, *(self._wait(self.bend + each * self.bend_error) for each in (-2, 2))]

    def _wait(self, bend: float) -> float:
        left = -self.level - self.slope - bend
        if bend > 0 and left > 0:
            # A parabola in ln(current) soon reaches any limit, so it is followed only for as long as it was seen.
            return 1 + left / (self.slope + 2 * bend)
        if (reach := self.slope**2 - 4 * bend * self.level) > 0:
            return -2 * self.level / (self.slope + math.sqrt(reach))
        # A curve that flattens is taken to grow at least linearly, so that it does arrive.
        return math.expm1(min(-self.level, 50)) / self.slope


def _curve(span: Floats, logs: Floats) -> _Curve:
    """`logs` has its ripples off already: fitted together, a slow ripple and a bend can cancel at any size."""
    back, blocks = (span - span[-1]) / (span[-1] - span[0]), Blocks.of(span, logs)
    curve = _line(back, logs, back[:, None] ** 2)
    level, slope, bend = curve.coefficients.tolist()
    wander = wander_covariance(blocks, np.vander((blocks.times - span[-1]) / (span[-1] - span[0]), 3, increasing=True))
    errors = np.sqrt(np.maximum(curve.variance * curve.shape.diagonal(), wander.diagonal()))
    return _Curve(level, slope, bend, *errors[1:].tolist())


def _first_after(share: float, span: Floats) -> int:
    """By time and not by count, or a late burst of readings would pass for half of the record."""
    elapsed = watched(span)
    latest = np.unique(span, return_index=True)[1][-MIN_READINGS:][0]
    return int(min(np.searchsorted(elapsed, share * elapsed[-1]), latest))


def _settled_from(span: Floats, logs: Floats, ripples: Floats) -> int:
    """The first reading that is clear of the absorption current, which fades after the ramp."""
    starts = sorted({_first_after(share, span) for share in _SETTLING_SHARES})
    for index in range(len(starts) - 1, 0, -1):
        start, before = starts[index], slice(starts[index - 1], starts[index])
        line = _line(span[start:], logs[start:], ripples[start:])
        centre = np.array([1.0, span[before].mean()])
        excess = logs[before].mean() - np.append(centre, ripples[before].mean(axis=0)) @ line.coefficients
        if excess > _SETTLING_SIGMAS * math.sqrt(
            line.variance * (centre @ line.shape[:2, :2] @ centre + 1 / len(span[before]))
        ):
            # What is left of it in the next stretch is too small to show, but not too small to matter.
            return starts[min(index + 1, len(starts) - 1)]
    return starts[min(1, len(starts) - 1)]
