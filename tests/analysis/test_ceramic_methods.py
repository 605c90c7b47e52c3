"""The figures of Ashburn and Skamser's paper and of Liu's two on construction, through the command line."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

from analysis.methods.construction import Construction, default_alpha, series_eta
from analysis.methods.failure_rate import ceramic_level
from config.examples import EXAMPLES

MEDIAN_LIFE_FITS = {
    "X7R-0402": (1.14e-3, 3.812, 1.1008, 0.9871, 0.9834),
    "X7R-0603": (26.0, 5.480, 1.2975, 0.9766, 0.9723),
    "X7R-1210": (1.28e13, 8.375, 1.0488, 0.8242, 0.7539),
    "C0G-0402": (1.14e37, 16.412, 0.9079, 0.9492, 0.9379),
    "C0G-1206": (1.05e30, 17.282, 1.3906, 0.8974, 0.8788),
}


def test_median_life_regression(ask):
    parts = ask("median-life --at 125C,1Vr --at 37C,0.5Vr", EXAMPLES / "kemet-median-life.csv")["parts"]
    for part, (name, (a_min, n, *rest)) in zip(parts, MEDIAN_LIFE_FITS.items(), strict=True):
        assert (part["part"], round(part["n"], 3), part["a_h"] * 60) == (name, n, pytest.approx(a_min, rel=5e-3))
        assert [round(part[key], 4) for key in ("ea_ev", "r_squared", "adjusted_r_squared")] == rest
    assert [each["t50_h"] / 8760 for each in parts[0]["predictions"]] == pytest.approx([4.78, 6.03e5], rel=2e-3)


def test_a_cell_with_too_few_failures_gives_its_count_only(ask, tmp_path):
    cells = [(125, 100), (125, 200), (150, 100), (150, 300)]
    rows = [f"{c**-9 * v**-3 * 1e28 * x},F,{c},{v}" for c, v in cells for x in (0.5, 1, 2)] + [
        "9,F,85,50",
        "10,S,85,50",
    ]
    (table := tmp_path / "t.csv").write_text("\n".join(["time_h,status,temperature_c,voltage_v", *rows]))
    (part,) = ask("median-life", table)["parts"]
    assert (part["cells"][0]["failures"], part["cells"][0]["t50_h"], part["n"]) == (1, None, pytest.approx(3))
    assert part["cells"][1]["t50_h"] == pytest.approx(125**-9 * 1e22)


@pytest.mark.parametrize(
    ("failures", "n", "ea", "fits"),
    [
        (2, 17.3, 1.39, (2.52e-7, 1.56e-12, 1.66e-9)),
        (4, 16.4, 0.91, (4.99e-5, 5.77e-10, 5.53e-8)),
        (5, 8.4, 1.05, (5.02e-3, 1.48e-5, 2.87e-3)),
        (7, 3.8, 1.1, (0.113, 8.08e-3, 2.01)),
        (1, 5.4, 1.27, (1.30e-3, 3.08e-5, 1.80e-2)),
    ],
)
def test_fit_from_load_life(ask, failures, n, ea, fits):
    uses = "--at 37C,1Vr --at 37C,0.5Vr --at 85C,0.5Vr"
    rates = ask(f"failure-rate --parts 500 --failures {failures} --test 125C,2Vr,1000h --n {n} --ea {ea} {uses}")[
        "rates"
    ]
    assert [each["fit"] / fit for each, fit in zip(rates, fits, strict=True)] == pytest.approx([1] * 3, rel=5e-3)
    assert rates[2]["ppm"] / fits[2] == pytest.approx(87.6, rel=5e-3)


def test_no_failures_give_a_bound_and_no_rate(ask):
    (rate,) = ask("failure-rate --parts 500 --failures 0 --test 125C,32V,1000h --n 3 --ea 1 --at 125C,16V")["rates"]
    assert (rate["fit"], rate["fit_high"]) == (None, pytest.approx(stats.chi2.ppf(0.9, 2) / 2 / (5e5 * 8) * 1e9))


def test_mil_levels_follow_the_share_failed_by_1000_h():
    assert [ceramic_level(share) for share in (0.011, 0.01, 0.001, 1.1e-4, 1e-4, 1e-5)] == [None, *"MPPRS"]


def test_lius_29_constructions_and_their_life_tests(ask):
    result = ask("construction", EXAMPLES / "construction.csv")
    with (EXAMPLES / "construction.csv").open() as file:
        printed = [float(row["initial_reliability"]) for row in csv.DictReader(file)]
    assert [part["initial_reliability"] for part in result["parts"]] == pytest.approx(printed, abs=2e-7)
    assert [part["passes"] for part in result["parts"]] == [each >= 0.99999 for each in printed]
    assert [list(each.values())[1:] for each in result["agreement"]] == [[13, 0, 4, 12], [11, 2, 2, 2]]


def test_what_follows_from_a_construction(ask):
    # One layer with (grain/d)^α = 1e-5.
    options = "--system 100 --size 0402 --n 3 --mttf 1000h"
    (part,) = ask(f"construction --grain 1um --thickness 10um --layers 1 --rated 100V {options}")["parts"]
    assert round(part["system_reliability"], 4) == 0.9990
    areas = [math.log(each) / math.log(0.99999) for each in part["reliability_by_size"].values()]
    assert areas == pytest.approx([1, 3.39, 6.76, 15.60, 26.40, 48.53, 102.55, 103.31])
    assert (part["life_factor"], part["modified_mttf_h"]) == pytest.approx((1000, 999.99))
    assert [default_alpha(volts) for volts in (50, 63, 100)] == [6, 6, 5]


def test_digits_are_kept_near_1():
    assert Construction(0.01, 10, 50, 6).unreliability() / 50e-18 == pytest.approx(1)


def test_layers_in_series_survive_only_if_each_does():
    assert stats.weibull_min.sf(9, 3, scale=series_eta([10, 20], 3)) == pytest.approx(
        stats.weibull_min.sf(9, 3, scale=np.array([10, 20])).prod()
    )


def test_the_median_lives_of_different_parts_are_never_pooled_in_silence(ask, run, tmp_path):
    text, table = (EXAMPLES / "kemet-median-life.csv").read_text(), tmp_path / "t.csv"
    table.write_text(text.replace("part", "Part Number"))
    assert ask("median-life", table)["parts"][0]["n"] == pytest.approx(3.812, abs=1e-3)
    table.write_text(text.replace("part", "Product"))
    assert "To fit each group on its own, give --column Product=part" in run("median-life", table)[1]
    assert len(ask("median-life", table, "--column", "Product=part")["parts"]) == 5
    table.write_text(text.replace("X7R-0402,16,105,100", ",16,105,100"))
    assert ":3: the row names no part" in run("median-life", table)[1]
