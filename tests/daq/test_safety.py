"""Every way of ending a run reaches output-off."""

import pytest
import sqlalchemy as sa

from config.problems import InputError
from daq.journal.records import State
from daq.results.lives import lives_of
from daq.runs import sequence, survivors
from tests.lab import plan_text


@pytest.mark.parametrize(
    ("state", "then_s", "ending"),
    [
        *((State.CHECKING, then_s, State.ABORTED) for then_s in (0.6, 2.5)),
        (State.HEATING, 60, State.ABORTED),
        (State.RAMPING, 6, State.ABORTED),
        (State.RUNNING, 600, State.ABORTED),
        (State.DISCHARGING, 6, State.FINISHED),
        (State.COOLING, 60, State.FINISHED),
    ],
)
def test_repeated_interrupts_at_any_step(lab, state, then_s, ending):
    async def meanwhile():
        await lab.until(state, then_s)
        while not lab.work.done():
            lab.work.cancel()
            await lab.clock.sleep(0.07)

    run, waiting = lab.run(plan_text("temperature: 125 C, voltage: [48 V, 50 V]"), meanwhile)
    assert (run.state, " ".join(run.warnings), waiting.reason) == (ending, "", "not started")
    assert lab.board.part_v.max() < 1
    lab.assert_safe()


def run_with(lab, trouble):
    async def meanwhile():
        await lab.until(then_s=630)
        lab.change(trouble)

    (run,) = lab.run(meanwhile=meanwhile)
    assert run.state is State.ERROR
    assert [life.time_h for life in lives_of(run)] == pytest.approx([600 / 3600] * 20)
    return run


def swallowing(lab, name, wanted):
    return lambda: setattr(lab.taps[name], "swallows", wanted)


def test_a_dead_scanner(lab):
    assert "could not be read" in run_with(lab, swallowing(lab, "scan1", lambda request: True)).reason
    lab.assert_safe()


def test_a_source_that_neither_reads_nor_ramps_is_still_switched_off(lab):
    run = run_with(lab, swallowing(lab, "smu1", lambda request: b"READ" in request or b"LEV" in request))
    assert "Discharge was not confirmed" in " ".join(run.warnings)
    lab.assert_safe()


def test_a_source_that_cannot_be_reached_is_reported_and_the_oven_still_goes_down(lab):
    run = run_with(lab, swallowing(lab, "smu1", lambda request: True))
    assert ("THE BIAS MAY STILL BE ON" in " ".join(run.warnings), lab.oven.set_point_c) == (True, 25)


@pytest.mark.parametrize(("celsius", "reason"), [(200, "overheating"), (25, "Out of tolerance for 30 min")])
def test_a_runaway_or_dead_oven(lab, celsius, reason):
    assert reason in run_with(lab, lambda: lab.chamber.aim_at(celsius, lab.clock.now_s())).reason
    lab.assert_safe()


@pytest.mark.parametrize(
    ("setting", "value", "reason"), [("level_v", 60, "nothing else"), ("limit_a", 1e-6, "its current limit")]
)
def test_a_source_changed_at_its_panel(lab, setting, value, reason):
    assert reason in run_with(lab, lambda: (setattr(lab.source, setting, value), lab.source.after_command())).reason
    lab.assert_safe()


def test_a_failing_journal(lab, caplog):
    def full_disk(*_):
        raise OSError("disk is full")

    async def meanwhile():
        await lab.until(then_s=630)
        sa.event.listen(lab.journal._engine, "before_execute", full_disk)

    (run,) = lab.run(meanwhile=meanwhile)
    assert (run.scans, "disk is full" in caplog.text) == (10, True)
    lab.assert_safe()


def test_a_bug_in_halst_itself(lab, monkeypatch):
    monkeypatch.setattr(survivors.Detector, "feed", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        lab.run()
    assert lab.runs()[0].state is State.ERROR
    lab.assert_safe()


def test_someone_elses_bias_is_left_alone(lab):
    lab.source.output_on = True
    (run,) = lab.run()
    assert "already on" in run.reason
    assert all(b"?" in request for request in lab.taps["smu1"].requests)


def test_every_silent_instrument_is_named_at_once(lab):
    lab.taps["smu1"].swallows = lab.taps["scan1"].swallows = lambda request: True
    assert [line.split()[0] for line in lab.run()[0].reason.splitlines()] == ["smu1", "scan1"]


def test_a_run_left_by_a_dead_process_is_switched_off_and_keeps_its_data(lab, monkeypatch):
    async def vanish(*_):
        return State.ERROR

    async def meanwhile():
        await lab.until(then_s=630)
        lab.work.cancel()

    with monkeypatch.context() as patch:
        patch.setattr(sequence._Sequence, "_end", vanish)
        lab.run(meanwhile=meanwhile)
    assert lab.source.output_on
    left, fresh = lab.run()
    assert (left.state, len(lives_of(left)), fresh.state) == (State.ABORTED, 20, State.FINISHED)


def test_two_limits_are_not_pooled_under_one_name(lab):
    lab.run(plan_text(stop="{after: 2 min}"))
    with pytest.raises(InputError, match="name of its own"):
        lab.run(plan_text("temperature: 85 C, voltage: 48 V, failure: {current_limit: 50 uA}"))
