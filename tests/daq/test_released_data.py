"""Journals written by earlier releases, with the tables that those releases exported from them."""

import contextlib
import csv
import sqlite3
from pathlib import Path

import pytest

from daq.core.codes import State
from daq.engine.rack import Rack
from tests.lab import invoke

RELEASED = Path(__file__).with_name("released")


def put_in_place(lab, version):
    lab.bench.data_folder.mkdir()
    with contextlib.closing(sqlite3.connect(lab.bench.data_folder / "journal.sqlite")) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.executescript((RELEASED / f"journal-{version}.sql").read_text(encoding="utf-8"))


@pytest.mark.parametrize("what", ["life", "leakage"])
@pytest.mark.parametrize("version", ["0001", "0002"])
def test_a_released_journal_exports_what_it_did(lab, version, what):
    put_in_place(lab, version)
    invoke("export", 1, "--bench", lab.bench_path, "--what", what, "--out", out := lab.folder / "out.csv")
    paths = (out, RELEASED / f"journal-{version}-{what}.csv")
    now, then = (list(csv.DictReader(path.read_text().splitlines())) for path in paths)
    assert [{key: row[key] for key in then[0]} for row in now] == then


@pytest.mark.parametrize("version", ["0001", "0002"])
def test_a_released_run_replays_to_the_same_outcomes(lab, version):
    put_in_place(lab, version)
    assert invoke("replay", 1, "--bench", lab.bench_path, "--verify").exit_code == 0


def test_a_run_whose_bias_was_lost_under_the_first_release_is_taken_up(lab):
    put_in_place(lab, "0001")
    lab.clock.run(lab.clock.sleep(60))

    async def scenario():
        await lab.settle()
        await lab.station.resume(2, "tester")
        await lab.settle()

    finished, taken_up = lab.drive(scenario)
    assert (finished.scans, taken_up.state, taken_up.stress_s) == (30, State.FINISHED, pytest.approx(3600, abs=360))
    lab.assert_safe()


def test_a_run_that_the_release_left_under_bias_carries_on(lab):
    put_in_place(lab, "0002")
    left = lab.runs()[1]

    async def as_the_release_left_it():
        async with Rack(lab.bench) as rack:
            await rack.ovens["oven1"].set_temperature(125)
            await lab.clock.sleep(left.last_scan.uptime_ms / 1000)
            await rack.sources["smu1"].switch_on(max_voltage_v=48, limit_a=0.05)
            await rack.sources["smu1"].set_voltage(48)
            await lab.clock.sleep(200)

    lab.clock.boot_id, lab.clock.utc_at_start_s = (
        left.clock_mark.boot,
        left.last_scan.utc_s - left.last_scan.uptime_ms / 1000,
    )
    lab.clock.run(as_the_release_left_it())
    run = lab.drive(lab.settle)[1]
    assert (run.state, len(run.ramps), run.hold, run.warnings) == (State.FINISHED, 1, None, [])
    assert (run.unsure_s, run.unwatched_s) == pytest.approx((0, 200), abs=0.1)


def test_a_backup_that_the_release_made_is_known_as_one_after_it_has_been_read(lab):
    put_in_place(lab, "0002")
    with contextlib.closing(sqlite3.connect(lab.bench.data_folder / "journal.sqlite")) as database:
        database.execute("PRAGMA journal_mode=DELETE")
    assert lab.runs()[1].warnings == []
    assert "restored from a copy" in lab.drive(lab.settle)[1].warnings[0]
