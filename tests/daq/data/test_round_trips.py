"""Live runs with faults, taken out, brought in elsewhere and replayed. The live run is the expected value."""

import numpy as np
import pyarrow.parquet
import pytest

from daq import load_traces
from daq.core import events as ev
from daq.core.codes import State
from tests.daq.test_boards import switched
from tests.daq.test_tantalum import HARSH, WITH_LEAKAGE, tantalum_plan
from tests.lab import Lab, plan_text
from tests.stations import cli, empty_station, exported, runs_at, scans_at


async def fault_for(lab, instrument, fault, lasting_s):
    lab.fault(instrument, fault)
    await lab.clock.sleep(lasting_s)
    lab.fault(instrument, None)
    await lab.clock.sleep(500)


async def pause_and_restart(lab):
    await lab.station.pause(1, "tester")
    await lab.station.resume(1, "tester")
    await lab.clock.sleep(2500)
    await lab.stop(keep_bias=True)
    await lab.clock.sleep(400)
    await lab.start()


def ceramic_run(lab):
    lab.break_part("C4")

    async def meanwhile():
        await lab.until(then_s=1500)
        await fault_for(lab, "oven1", "warm", 300)
        await fault_for(lab, "scan1", "garbled", 130)
        lab.server.call(lambda: lab.rig.break_part("A", "C9", shorted=False))
        lab.break_part("C2")
        await pause_and_restart(lab)

    (run,) = lab.run(plan_text("temperature: 175 C, voltage: 72 V", stop="{after: 115 min}", quantity=12), meanwhile)
    assert {ev.PartExcluded, ev.ExcursionBegan, ev.ScansMissed, ev.Restarted} <= {
        type(each.event) for each in run.entries
    }
    endings = {event.mode if isinstance(event, ev.PartFailed) else event.reason for event in run.outcomes.values()}
    assert endings >= {"slow", "catastrophic", "short", "contact opened", "end of test"}
    return run


def tantalum_run(lab):
    async def meanwhile():
        await lab.until(then_s=20)
        await fault_for(lab, "fuses1", "sense", 30)
        await pause_and_restart(lab)

    (run,) = lab.run(tantalum_plan(HARSH, stop="{after: 1.5 h}"), meanwhile)
    assert 5 < run.count(ev.PartFailed) < 20
    return run


@pytest.fixture(scope="module", params=["ceramic", "tantalum"])
def bench(request, tmp_path_factory):
    bench_text, make_run = {
        "ceramic": (switched("normally-closed"), ceramic_run),
        "tantalum": (WITH_LEAKAGE, tantalum_run),
    }[request.param]
    lab = Lab(tmp_path_factory.mktemp("live") / "lab", bench_text)
    try:
        run = make_run(lab)
    finally:
        lab.close()
    assert (run.state, run.unsure_s > 0) == (State.FINISHED, True)
    return lab.bench_path


def as_exported(parts):
    return [{key: "" if value is None else str(value) for key, value in part.items()} for part in parts]


def lives_at(bench):
    keys = ("part", "status", "start_h", "time_h", "mode")
    return [{key: row[key] for key in keys} for row in exported(bench, 1, "life")]


def test_run_archive_import_elsewhere_replay_is_identical(bench, tmp_path):
    elsewhere, archive = empty_station(tmp_path / "elsewhere"), tmp_path / "run.halst"
    cli("export", 1, "--bench", bench, "--what", "archive", "--out", archive)
    cli("import", archive, "--bench", elsewhere)
    (original,), (copy,) = runs_at(bench), runs_at(elsewhere)
    told = [[(entry.utc_s, entry.event) for entry in run.entries] for run in (original, copy)]
    assert (copy.header, told[1][:-1], scans_at(elsewhere)) == (original.header, told[0], scans_at(bench))

    for source in ([1, "--bench", elsewhere], [archive]):
        replay = cli("replay", *source, "--verify", "--json")
        assert (replay["same"], as_exported(replay["parts"])) == (True, lives_at(bench))
    assert "CAUTION" not in cli("status", "--bench", elsewhere)


def test_run_csv_replay_gives_the_same_outcomes(bench):
    exported(bench, 1, "leakage")
    replayed, lives = cli("replay", bench.parent / "leakage.csv", "--json")["parts"], lives_at(bench)
    assert [(each["part"], each["status"], each["mode"] or "") for each in replayed] == [
        (row["part"], row["status"], row["mode"]) for row in lives
    ]
    for key in ("start_h", "time_h"):
        assert [each[key] or 0 for each in replayed] == pytest.approx([float(row[key] or 0) for row in lives])


def test_parquet_and_the_notebook_call_hold_the_journals_readings(bench, tmp_path):
    cli("export", 1, "--bench", bench, "--what", "leakage", "--out", path := tmp_path / "leakage.parquet")
    table, traces, scans = pyarrow.parquet.read_table(path), load_traces(1, bench), scans_at(bench)
    assert traces.currents_a.tobytes() == b"".join(scan["currents_a"] for scan in scans)
    assert list(traces.time_h) == table["time_h"].to_pylist() == [scan["stress_s"] / 3600 for scan in scans]
    assert list(traces.in_tolerance) == table["in_tolerance"].to_pylist() == [scan["in_tolerance"] for scan in scans]
    microamps = np.column_stack([table[f"{part}_ua"].to_numpy() for part in traces.parts])
    np.testing.assert_allclose(microamps * 1e-6, traces.currents_a)
