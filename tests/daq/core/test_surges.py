"""Whole boards that go over the limit at once, as lists of currents."""

import math

import pytest

from daq.core.detection.surge import SurgeWatch

LIMIT_A, SOUND_A, SHORT_A = 100e-6, 5e-6, 2e-3


def doubted(parts, *sweeps, every_s=10):
    """For each sweep, given as the current of every part and the source's own, whether it is kept from the judge."""
    watch = SurgeWatch(full_scale_a=150e-6, short_a=SHORT_A, charging_s=1, before_a=None)
    thresholds_a, sweeps = dict.fromkeys(range(parts), LIMIT_A), [(SOUND_A, parts * SOUND_A), *sweeps]
    found = [watch.doubts(n * every_s, [each] * parts, source, thresholds_a) for n, (each, source) in enumerate(sweeps)]
    return [bool(count) for count in found[1:]]


@pytest.mark.parametrize("parts", [1, 3, 20])
def test_overloads_that_the_source_does_not_supply_never_reach_a_second_scan(parts):
    assert doubted(parts, *[(math.inf, parts * SOUND_A)] * 50)[1:] == [True] * 49


@pytest.mark.parametrize("parts", [1, 3, 20])
def test_a_current_that_fades_or_turns_round_is_recharging(parts):
    fading = [(each_a, parts * each_a) for each_a in (900e-6, 500e-6, 300e-6, 180e-6, 110e-6)]
    assert doubted(parts, *fading)[1:] == [True] * 4
    assert doubted(parts, (-math.inf, -parts * 1e-3), (math.inf, parts * 1e-3))[1]


def test_real_shorts_are_believed_at_once_if_few_and_after_20_s_if_many():
    assert doubted(3, *[(math.inf, 3 * SHORT_A)] * 3) == [False] * 3
    assert doubted(20, *[(math.inf, 20 * SHORT_A)] * 4) == [True, True, False, False]
    assert doubted(20, *[(math.inf, 20 * SHORT_A)] * 22, every_s=1).index(False) == 20


def test_one_real_short_does_not_vouch_for_a_board_of_overloads():
    assert doubted(5, *[(math.inf, SHORT_A)] * 10) == [True] * 10


def test_earlier_shorts_do_not_vouch_for_a_surge():
    watch, living = (
        SurgeWatch(full_scale_a=150e-6, short_a=SHORT_A, charging_s=1, before_a=None),
        dict.fromkeys(range(10), LIMIT_A),
    )
    watch.doubts(0, [SOUND_A] * 10 + [math.inf] * 10, 10 * SHORT_A, living)
    assert [watch.doubts(n * 60, [math.inf] * 20, 10 * SHORT_A, living) for n in range(1, 6)] == [10] * 5


def test_parts_that_creep_over_the_limit_together_are_no_surge():
    watch, living = (
        SurgeWatch(full_scale_a=150e-6, short_a=SHORT_A, charging_s=1, before_a=[99e-6] * 20),
        dict.fromkeys(range(20), LIMIT_A),
    )
    assert watch.doubts(0, [101e-6] * 20, 20 * 101e-6, living) == 0
