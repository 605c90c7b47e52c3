"""A forecast needs a rise that stands out from slow wander, and says how far it extrapolates."""

import math
from pathlib import Path

import numpy as np
import pytest

from analysis.forecast.trend import NoForecast, trends_or_reasons
from benchmarks import forecast_study

HOURS = np.linspace(0.25, 93, 372)


def outlook(logs, time_h=HOURS, noise=0.003, seed=0):
    """Of 30 µA times exp(`logs`), for a limit of 1 mA."""
    currents_a = 30e-6 * np.exp(logs + np.random.default_rng(seed).normal(0, noise, len(time_h)))
    return trends_or_reasons(time_h, currents_a[:, None], np.array([1e-3]))[0]


def test_a_log_that_only_wanders_has_no_forecast():
    table = np.loadtxt(Path(__file__).parent / "data" / "forecast-wander.csv", delimiter=",", skiprows=1)
    assert trends_or_reasons(table[:, 0], table[:, 1:] * 1e-6, np.array([1e-3])) == [NoForecast.WANDER]


@pytest.mark.parametrize("case", forecast_study.NO_TREND)
def test_a_trace_with_no_trend_is_seldom_forecast(case):
    assert forecast_study.false_forecasts(forecast_study.NO_TREND[case], 40, parts=1) <= 1 / 40


def test_a_board_that_wanders_is_seldom_forecast():
    assert forecast_study.false_forecasts(forecast_study.NO_TREND["random walk"], 20, parts=6) <= 0.02


def test_a_rise_under_a_random_walk_keeps_its_forecast_and_its_interval_allows_for_the_walk():
    errors, held = forecast_study.outcomes(forecast_study.CASES["noise 1 %, random walk 5 %"], 30)
    given = np.isfinite(errors)
    assert given.mean() > 0.85
    assert 0.8 < held[given].mean() < 0.97


def test_the_rising_side_of_a_daily_cycle_is_wander_but_a_faster_rise_is_not():
    time_h = np.linspace(0.05, 4, 80)
    assert outlook(0.1 * np.sin(2 * np.pi * (time_h - 2) / 24), time_h) == NoForecast.WANDER
    assert outlook(time_h / 10, time_h).tau_h == pytest.approx(10, rel=0.02)


def test_a_late_burst_of_readings_does_not_pass_for_half_of_the_record():
    time_h = np.append(np.linspace(1, 90, 100), np.linspace(90.01, 93, 300))
    # The last 3 h, taken alone, would reach 1 mA within a day.
    assert outlook(0.15 * np.maximum(time_h - 90, 0), time_h) == NoForecast.WANDER


def test_a_bend_is_followed_only_for_as_long_as_it_was_seen():
    span = HOURS / 93
    found = outlook(0.1 * span + 0.05 * span**2, noise=1e-4)
    # The parabola would reach the limit after 7.4 records. At its slope after two records, 0.3, it takes 12.4.
    assert found.low_h > 12 * 93
    assert found.limit_h == pytest.approx(93 * (1 + (math.log(1000 / 30) - 0.15) / 0.2), rel=0.01)


def test_a_current_that_has_stopped_rising_has_no_forecast_but_one_that_only_slows_has():
    assert isinstance(outlook(np.minimum(HOURS, 60) / 60), NoForecast)
    assert outlook(0.5 * np.log(HOURS / 10)).limit_h > 3 * 93


def test_a_forecast_says_how_far_it_extrapolates():
    found = outlook(HOURS / 100, noise=0)
    # The first twentieth of a record is never fitted.
    assert found.fitted_h == pytest.approx(0.95 * 92.75, abs=0.25)
    assert found.spans_ahead == pytest.approx((100 * math.log(1000 / 30) - 93) / 88, rel=0.005)
    assert found.rise_seen == pytest.approx(math.exp(0.88), rel=0.005)
    assert found.rise_needed == pytest.approx(1000 / 30 / math.exp(0.93), rel=0.005)
    assert not found.is_far
    assert outlook(HOURS / 200).is_far


def test_too_few_readings_and_no_rise_are_told_apart():
    assert outlook(HOURS[:11], HOURS[:11]) == NoForecast.TOO_FEW_READINGS
    assert outlook(-HOURS / 100) == NoForecast.NO_RISE


def test_a_meter_that_shows_one_value_throughout_shows_no_rise():
    assert trends_or_reasons(HOURS, np.ones((len(HOURS), 1)), np.array([2.0])) == [NoForecast.NO_RISE]
