import asyncio
import contextlib
import dataclasses
import sqlite3
import time

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from daq.clock import VirtualClock
from daq.core import events as ev
from daq.core.record import RunHeader
from daq.core.scans import Scan
from daq.journal import tables
from daq.journal.database import FILE_NAME, JournalError, open_database
from daq.journal.reader import JournalReader
from daq.journal.writer import open_journal
from drivers.worker import Worker
from tests.stations import released_station

HEADER = RunHeader("uid", 0, "lab", "x'); DROP TABLE runs; --", 1, None, "fit", 165, 72, "plan", "bench", "1")
CURRENTS_A = np.array([1e-12, np.inf, -np.inf, np.nan], np.float32)


def write_scans(folder, numbers):
    async def main():
        async with open_journal(folder, clock) as journal:
            (run_id,) = await journal.add_runs([HEADER])
            scans = [Scan(number, 0, 0, 0, number, 0, 165, 72, True, CURRENTS_A) for number in numbers]
            await asyncio.gather(*(journal.add_scan(run_id, scan) for scan in scans))

    (clock := VirtualClock()).run(main())


def test_what_was_written_reads_back(tmp_path):
    write_scans(tmp_path, range(1, 1001))
    with JournalReader(tmp_path) as journal:
        (run,) = journal.runs()
        assert (run.header, run.scans, run.last_scan.currents_a.tobytes()) == (HEADER, 1000, CURRENTS_A.tobytes())
        thinned = [scan.number for scan in journal.thinned_scans(run.id, last=900, at_most=100)]
    assert len(thinned) <= 100
    assert thinned[-5:] == [896, 897, 898, 899, 900]
    assert np.diff([0, *thinned]).max() == 10


def test_scans_load_as_arrays(tmp_path):
    async def main():
        async with open_journal(tmp_path, clock) as journal:
            await journal.add_runs([dataclasses.replace(HEADER, uid=uid) for uid in "abc"])
            for n in (1, 2, 3):
                await journal.add_scan(1, Scan(n, 9.5, 0, 7, n / 3, 0.25, n % 2 or None, 72.1, n < 3, CURRENTS_A * n))
                await journal.add_scan(2, Scan(n, 0, 0, 0, n, 0, 85, None, True, CURRENTS_A[:0], np.arange(3) < n))

    (clock := VirtualClock()).run(main())
    with JournalReader(tmp_path) as journal:
        leaky, fused, empty = journal.arrays(1), journal.arrays(2, 2, 9), journal.arrays(3)
        assert (len(journal.arrays(1, 4)), journal.arrays(1, last=2).number.tolist()) == (0, [1, 2])
    np.testing.assert_array_equal(leaky.currents_a, [CURRENTS_A, CURRENTS_A * 2, CURRENTS_A * 3])
    np.testing.assert_array_equal(leaky.temperature_c, [1, np.nan, 1])
    assert (leaky.stress_s.tolist(), leaky.in_tolerance.tolist()) == ([1 / 3, 2 / 3, 1], [True, True, False])
    assert (leaky.utc_s[0], leaky.took_ms[0], leaky.unsure_s[0], leaky.voltage_v[0]) == (9.5, 7, 0.25, 72.1)
    assert (leaky.blown, fused.currents_a.shape, len(empty)) == (None, (2, 0), 0)
    assert fused.blown.tolist() == [[True, True, False], [True, True, True]]


def test_the_overview_keeps_up_and_leaves_earlier_answers_alone(tmp_path):
    async def main():
        async with open_journal(tmp_path, clock) as journal:
            await journal.add_runs([HEADER])
            seen = journal.overview()
            await journal.add_scan(1, Scan(1, 0, 0, 0, 5, 0, 165, 72, True, CURRENTS_A))
            seen += journal.overview()
            await journal.add_events(
                1,
                ev.SpikeSeen(part="C1", scan=1, time_s=5, scans=1, peak_a=1),
                ev.AlarmRaised(name="bias", message="On."),
            )
            seen += journal.overview()
            await journal.add_events(1, ev.AlarmCleared(name="bias"))
            return seen + journal.overview()

    seen = (clock := VirtualClock()).run(main())
    assert [(run.scans, run.alarm_messages) for run in seen] == [(0, []), (1, []), (1, ["On."]), (1, [])]
    assert [event.number for event in seen[-1].entries] == [2, 3]


def test_a_scan_cannot_be_stored_twice(tmp_path):
    with pytest.raises(JournalError, match="cannot be written"):
        write_scans(tmp_path, [1, 1])


def test_migrations_build_the_declared_schema_with_durable_settings(tmp_path):
    engine = open_database(tmp_path / FILE_NAME, create=True)
    with engine.connect() as connection:
        context = MigrationContext.configure(connection)
        assert (compare_metadata(context, tables.metadata), context.get_current_revision()) == ([], tables.REVISION)
        pragmas = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")]
    engine.dispose()
    assert pragmas == ["wal", 2]


def test_a_newer_or_broken_journal_is_refused_untouched(tmp_path):
    write_scans(tmp_path, [1])
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(JournalError, match="newer halst"):
        JournalReader(tmp_path)
    (tmp_path / FILE_NAME).write_text("not a database" * 20)
    with pytest.raises(JournalError, match="cannot be opened"):
        JournalReader(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "not a database" * 20


def test_a_daemon_of_the_first_release_can_go_on_appending_after_the_migration(tmp_path):
    folder = released_station(tmp_path / "a").parent / "halst-data"
    columns = "utc_s, uptime_ms, took_ms, stress_s, unsure_s, temperature_c, voltage_v, in_tolerance, currents_a"
    last_again = f"SELECT run_id, max(number) + 1, {columns} FROM scans WHERE run_id = 2"
    repeat = f"INSERT INTO scans (run_id, number, {columns}) {last_again}"
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as daemon:
        daemon.execute("PRAGMA journal_mode=WAL")
        daemon.execute(repeat)
        with JournalReader(folder) as journal:
            before = journal.overview()[1].scans
            daemon.execute(repeat)
            assert (journal.overview()[1].scans, len(journal.arrays(2))) == (before + 1, before + 1)


def test_one_writer_to_a_folder(tmp_path):
    async def main():
        async with open_journal(tmp_path, clock), open_journal(tmp_path, clock):
            pass

    with pytest.raises(JournalError, match="Another halst"):
        (clock := VirtualClock()).run(main())


def test_virtual_time_stands_still_for_a_worker_and_jumps_over_years():
    async def main():
        years = asyncio.create_task(clock.sleep(1e9))
        await Worker("slow").finish(lambda: time.sleep(0.05))
        during_s = clock.now_s()
        await years
        for _ in range(10):
            await clock.sleep(0.1)
        return during_s, clock.now_s()

    clock = VirtualClock()
    assert clock.run(main()) == (0, pytest.approx(1e9 + 1, abs=1e-4))
