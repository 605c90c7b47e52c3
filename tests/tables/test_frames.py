"""A data frame is read as a CSV file of the same data is."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from analysis import Condition, read_life_table
from analysis.tables.profile_file import read_profiles
from analysis.tables.stress_profile import Step
from config.problems import InputError, Problem
from config.tables.keywords import advice_as_keywords
from config.tables.options import typed
from tests.tables.commands import public

pytestmark = pytest.mark.filterwarnings("ignore::analysis.TableWarning")

every_frame = pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame])
STATUS = {"status": ["F", "F", "S"]}
LIVES = {"time_h": [1.5, 2.0, 30.0], **STATUS}


def outcome(source):
    try:
        lives = read_life_table(source)
    except InputError as error:
        return [(each.cause, each.fix) for each in error.problems]
    return [lives.time_h, lives.failed, lives.start_h, lives.count, lives.mode, lives.lot, *lives.conditions]


@pytest.mark.parametrize(
    "read",
    [
        pd.read_csv,
        lambda path: pl.read_csv(path, infer_schema_length=None),
    ],
)
def test_published_tables_read_as_their_files_do(read):
    for path in sorted(public("published").glob("*.csv")):
        np.testing.assert_equal(outcome(read(path)), outcome(path), err_msg=path.name)


@every_frame
def test_no_digit_is_lost(frame):
    times_h = [0.1 + 0.2, 1.234, 1e-7 / 3]
    assert read_life_table(frame({"time_h": times_h, **STATUS})).time_h.tolist() == times_h


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_floats_keep_their_value_beside_text_with_decimal_commas(options):
    lives = read_life_table({"time_h": [1.234, 2.0, 3.0], "voltage_v": ["6,3"] * 3, **STATUS}, **options)
    assert lives.time_h[0] == 1.234
    assert lives.voltage_v[0] == 6.3


@every_frame
@pytest.mark.parametrize("failed", [[True, True, False], [1.0, 1.0, 0.0]])
def test_bools_and_floats_as_a_status(frame, failed):
    assert read_life_table(frame({"time_h": [1, 2, 3], "failed": failed})).failed.tolist() == [True, True, False]
    with pytest.raises(InputError, match='one_means="failed"'):
        read_life_table(frame({"time_h": [1, 2, 3], "status": failed}))


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "s"), np.float32("nan")])
def test_a_missing_value_is_an_empty_cell(missing):
    lives = read_life_table(pd.DataFrame(LIVES | {"lot": pd.Series([7.0, missing, "B"], dtype=object)}))
    assert lives.lot.tolist() == ["7", "", "B"]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(LIVES | {"count": [2, None, 5], "voltage_v": 6.3}).astype(
            {"status": "category", "count": "Int64", "voltage_v": "float32"}
        ),
        pl.DataFrame(LIVES | {"count": [2, None, 5], "voltage_v": [6.3] * 3}).cast(
            {"status": pl.Categorical, "voltage_v": pl.Float32}
        ),
        LIVES | {"count": np.ma.masked_equal([2, 0, 5], 0), "voltage_v": 6.3},
    ],
)
def test_categories_nullable_integers_and_single_precision(frame):
    lives = read_life_table(frame)
    assert lives.count.tolist() == [2, 1, 5]
    assert lives.failures == 3
    assert set(lives.voltage_v) == {6.3}


@every_frame
@pytest.mark.parametrize("heading", ["life", "time_min"])
def test_timedeltas(frame, heading):
    lives = [timedelta(minutes=90), timedelta(days=2, seconds=36), timedelta(days=50)]
    assert read_life_table(frame({heading: lives, **STATUS})).time_h == pytest.approx([1.5, 48.01, 1200], rel=1e-12)


@every_frame
@pytest.mark.parametrize("zone", ["", "+01:00"])
def test_datetimes(frame, zone):
    began, failed, ended = (
        datetime.fromisoformat(f"2026-03-{each}{zone}") for each in ("01 08:00", "02 09:30", "05 08:00")
    )
    dates = {"Start date": [began] * 2, "Failure date": [failed, None], "End of test": [None, ended]}
    lives = read_life_table(frame(dates))
    assert lives.time_h.tolist() == [25.5, 96]
    assert lives.failed.tolist() == [True, False]


def test_column_names_that_are_not_text():
    numbered = pd.DataFrame([[1.5, "F", 7], [2.5, "S", 9]])
    assert read_life_table(numbered, column={0: "time:h"}, ignore=[2]).time_h.tolist() == [1.5, 2.5]
    assert read_life_table(pd.DataFrame({("Time", "min"): [90], ("status", ""): ["F"]})).time_h.tolist() == [1.5]


@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize("index", [["voltage_v"], ["lot", "voltage_v"]])
def test_a_named_index_is_read(index, drop):
    frame = pd.DataFrame(LIVES | {"lot": list("ABA"), "voltage_v": [50, 60, 70]}).set_index(index, drop=drop)
    assert read_life_table(frame).voltage_v.tolist() == [50, 60, 70]
    assert read_life_table(frame).lots == ["A", "B"]


def test_the_keys_of_joined_frames_are_not_lost():
    frame = pd.concat({"125C/50V": pd.DataFrame(LIVES), "150C/50V": pd.DataFrame(LIVES)})
    assert read_life_table(frame).temperature_c.tolist() == [125] * 3 + [150] * 3


@every_frame
def test_a_message_names_the_position_of_the_row(frame):
    with pytest.raises(InputError, match=r"(?s)^the data frame, row 0 \(counted from 0\): .*negative.*row 2 .*empty"):
        read_life_table(frame({"time_h": [-1.0, 2.0, None], **STATUS}))


@every_frame
@pytest.mark.parametrize(
    ("columns", "cause"), [({}, "has no columns"), ({"time_h": [], "status": []}, "there are no lives")]
)
def test_an_empty_frame(frame, columns, cause):
    with pytest.raises(InputError, match=f"^the data frame: {cause}"):
        read_life_table(frame(columns))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"time_h": [1, 2], **STATUS}, "different numbers of values"), (pd.DataFrame(LIVES).to_dict(), "not a list")],
)
def test_a_dict_that_is_no_table(columns, cause):
    with pytest.raises(InputError, match=cause):
        read_life_table(columns)


@pytest.mark.parametrize("other", [[1, 2], pd.Series([1, 2]), None])
def test_what_is_no_frame(other):
    with pytest.raises(TypeError, match="Give a path"):
        read_life_table(other)


@every_frame
def test_a_profile(frame):
    profiles, reading = read_profiles(frame({"profile": [1, 1], "end_h": [2.0, None], "voltage_v": [50, 75]}))
    assert profiles["1"].steps == (Step(0, 2, Condition(voltage_v=50)), Step(2, np.inf, Condition(voltage_v=75)))
    assert str(reading).startswith("Read the data frame as a stress-profile table")


@pytest.mark.parametrize(
    ("advice", "keywords"),
    [
        (
            "give --column Age=time:h. If not, give --ignore Age",
            'give column={"Age": "time:h"}. If not, give ignore="Age"',
        ),
        ('give --column "A (h)=start" --column B=time:h', 'give column={"A (h)": "start", "B": "time:h"}'),
        ("give --ignore No.. Or give --ignore to", 'give ignore="No.". Or give ignore="to"'),
        ("give " + typed("--suspended", "it's $5"), 'give suspended="it\'s $5"'),
        ("Give --decimal . or --decimal , to name it", 'Give decimal="." or decimal="," to name it'),
        ("give --all-failed. If not, stop", "give all_failed=True. If not, stop"),
        ("Leave out --time-unit, or correct it", "Leave out the keyword `time_unit`, or correct it"),
        ("See `halst inspect --help`", "See `halst inspect --help`"),
    ],
)
def test_options_become_keywords(advice, keywords):
    with pytest.raises(InputError) as raised, advice_as_keywords():
        raise InputError(Problem("--time-unit", None, "a cause", advice))
    assert raised.value.problems == (Problem("time_unit", None, "a cause", keywords),)
