"""Tables in the layouts of real loggers, and life tables as their authors published them."""

import functools
import json

import pytest

from tests.tables.commands import CASES, answer, first_advice, outcomes, public

# These are ambiguous, and no option can settle the first.
STOPS = {
    "usb-34972a-excel.csv": "A spreadsheet has cut off the dates and hours",
    "usb-34972a.csv": "looks like the bias",
    "benchvue-excel-days.csv": "count of days",
    "liu-table2.csv": "no status column",
}
PUBLISHED = "tantalum zelencap devicea icdevice2 icdevice2-alta nist electronics turbine voltageendurance liu-table2"


def cases_in(folder):
    return {case["file"]: case for case in json.loads((folder / "cases.json").read_text(encoding="utf-8"))}


def check(folder, case):
    command, file, *options = case["command"].split()
    status, found = answer(command, folder / file, *options)
    assert status == (2 if file in STOPS else 0), found
    if status:
        assert case["may_stop"]
        assert STOPS[file] in found["error"]
        if not case.keys() & {"outcomes", "values"}:
            assert first_advice(found) == []
            return
        status, found = answer(command, folder / file, *options, *first_advice(found))
        assert status == 0, found
    if "outcomes" in case:
        # One case gives its hours to a tenth.
        for (status, *times_h), (expected, *expected_h) in zip(outcomes(found), case["outcomes"], strict=True):
            assert status == expected
            assert [each or 0 for each in times_h] == pytest.approx([each or 0 for each in expected_h], 1e-4, 1e-6)
    for key, value in case.get("values", {}).items():
        got = functools.reduce(dict.get, key.split("."), found)
        assert (len(got) if isinstance(got, list) else got) == pytest.approx(value, rel=1e-4), key


@pytest.mark.parametrize("file", cases_in(CASES))
def test_a_loggers_layout(file):
    check(CASES, cases_in(CASES)[file])


@pytest.mark.parametrize("name", PUBLISHED.split())
def test_a_published_life_table(name):
    check(folder := public("published"), cases_in(folder)[f"{name}.csv"])
