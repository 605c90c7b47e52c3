"""Events in their stored form."""

import contextlib
import json
import sqlite3
from pathlib import Path
from typing import get_args

import pytest

from daq.core import events as ev
from daq.core.codes import HoldCause, WarningCode
from daq.core.record import RunHeader, RunRecord
from daq.journal.codec import KINDS, decode, encode
from daq.journal.database import JournalError
from daq.journal.lives import lives_of
from tests.lab import assignment

RELEASED = Path(__file__).parents[1] / "released"


def released_events(version):
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.executescript((RELEASED / f"journal-{version}.sql").read_text(encoding="utf-8"))
        return [(kind, json.loads(data)) for kind, data in database.execute("SELECT kind, data FROM events")]


def test_every_type_of_event_can_be_stored():
    assert {*KINDS, ev.Unreadable} == set(get_args(ev.Event))


@pytest.mark.parametrize("version", ["0001", "0002"])
def test_a_released_event_keeps_every_key_and_value(version):
    for kind, data in released_events(version):
        event = decode(kind, data)
        assert not isinstance(event, ev.Unreadable), data
        again_kind, again = encode(event)
        assert (again_kind, {key: again[key] for key in data}) == (kind, data)
        assert decode(kind, again) == event


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("Discharge was not confirmed, so treat the board as charged. smu1 did not answer.", "not_discharged"),
        ("The fuses could not be read as the bias came off, so treat the board as charged.", "fuses_unread"),
        ("A fuse blew after the test, at C3, so treat the board as charged.", "fuse_blew_after_test"),
        ("The oven may still be hot.", "other"),
    ],
)
def test_a_released_warning_gets_its_code(message, code):
    assert decode("warning", {"message": message}).code is WarningCode(code)


def test_a_stored_code_outranks_the_words():
    hold = decode("held", {"reason": "paused by reads blown at once", "code": "operator"})
    assert hold.code is HoldCause.OPERATOR


def test_a_misspelt_key_cannot_turn_an_interval_into_an_exact_failure():
    data = next(data for kind, data in released_events("0002") if kind == "failed")
    data["strat_s"] = data.pop("start_s")
    run = RunRecord(1, RunHeader("uid", 0, "lab", "plan", 1, None, "fit", 165, 72, "", "", "1"))
    run.apply(ev.Entry(event, 0) for event in (assignment([data["part"]]), decode("failed", data)))
    with pytest.raises(JournalError, match="damaged `failed` event"):
        lives_of(run)


def test_an_event_of_a_later_version_is_kept_as_it_is():
    assert encode(decode("read_point", {"hours": 100})) == ("read_point", {"hours": 100})
