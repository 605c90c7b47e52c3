"""Boards with a switch, with a thermocouple, and in an oven that is set by hand."""

import pytest

from daq.core import events as ev
from daq.core.codes import State
from tests.lab import BENCH, plan_text

THERMOCOUPLE = BENCH + "    thermocouple: {instrument: scan1, channel: 201, type: T}\n"
BY_HAND = THERMOCOUPLE.replace('watlow-f4t, address: "tcp://127.0.0.1:18502"', "manual-oven")


def switched(contact):
    # A 2410 gives 21 mA, and nine shorts behind 21 kΩ at 48 V are all that it can carry.
    return BENCH.replace("2400", "2410") + f"    switch: {{instrument: scan1, channels: 301-320, contact: {contact}}}\n"


def failed(run):
    return {part: event for part, event in run.outcomes.items() if isinstance(event, ev.PartFailed)}


@pytest.mark.parametrize("contact", ["normally-closed", "normally-open"])
def test_shorts_are_switched_out_so_that_the_survivors_keep_their_bias(make_lab, contact):
    lab = make_lab(switched(contact))

    async def meanwhile():
        await lab.until(then_s=30)
        for number in range(1, 19):
            lab.break_part(f"C{number}")
            await lab.clock.sleep(60)
        await lab.clock.sleep(200)
        assert lab.board.switched_in.tolist() == [False] * 18 + [True] * 2

    (run,) = lab.run(plan_text(stop="{after: 30 min}"), meanwhile)
    assert (run.state, len(failed(run)), run.unsure_s) == (State.FINISHED, 18, 0)
    assert all(scan.in_tolerance for scan in lab.scans())
    # Every position was connected again to be discharged.
    assert (lab.board.switched_in.all(), abs(lab.board.part_v).max() < 1) == (True, True)


@pytest.mark.parametrize(("state", "then_s"), [(State.RUNNING, 330), (State.RAMPING, 5)])
def test_more_shorts_at_once_than_the_source_can_carry_are_still_found(make_lab, state, then_s):
    lab = make_lab(switched("normally-closed"))

    async def meanwhile():
        await lab.until(state, then_s=then_s)
        for number in range(1, 16):
            lab.break_part(f"C{number}")

    (run,) = lab.run(plan_text(stop="{after: 15 min}"), meanwhile)
    assert (run.state, len(failed(run))) == (State.FINISHED, 15)
    assert all(data.start_s < then_s < data.time_s for data in failed(run).values())


@pytest.mark.parametrize(("contact", "least_unsure_s"), [("normally-closed", 0), ("normally-open", 150)])
def test_relays_that_drop_out_are_set_again_and_time_without_bias_is_no_stress(make_lab, contact, least_unsure_s):
    lab = make_lab(switched(contact))

    async def meanwhile():
        await lab.until(then_s=30)
        lab.break_part("C1")
        await lab.clock.sleep(300)
        lab.fault("scan1", "power-cut")
        await lab.clock.sleep(150)
        lab.fault("scan1", None)
        await lab.clock.sleep(200)
        assert lab.board.switched_in.tolist() == [False] + [True] * 19

    (run,) = lab.run(plan_text(stop="{after: 15 min}"), meanwhile)
    assert (run.state, list(failed(run))) == (State.FINISHED, ["C1"])
    assert least_unsure_s <= run.unsure_s <= 2 * least_unsure_s
    assert {event.reason for event in run.outcomes.values() if isinstance(event, ev.PartSuspended)} == {"end of test"}


def test_the_boards_own_thermocouple_decides_what_is_stress(make_lab):
    lab = make_lab(THERMOCOUPLE)

    async def meanwhile():
        await lab.until(then_s=130)
        lab.change(lambda: lab.scanner._leads.thermocouples.update({201: lambda: 119.0}))
        await lab.clock.sleep(200)
        lab.fault("scan1", "thermocouple")

    (run,) = lab.run(meanwhile=meanwhile)
    assert (run.state, run.stress_s, "thermocouple on channel 201" in run.reason) == (
        State.PAUSED,
        pytest.approx(120),
        True,
    )
    assert [event.cause for event in run.events_of(ev.ExcursionBegan)] == ["board A is at 119.0 °C"]
    lab.assert_safe()


def test_an_idle_oven_that_is_heated_by_hand_is_an_alarm_until_acknowledged(make_lab):
    async def scenario():
        await lab.clock.sleep(10)
        lab.change(lambda: lab.rig.set_by_hand("oven1", 125))
        await lab.clock.sleep(3000)
        assert "oven1 is overheating" in lab.station.alarms[0]
        lab.station.acknowledge_station("tester")
        await lab.clock.sleep(3000)
        assert (lab.station.alarms, await lab.labels()) == ([], ["Hot"])

    (lab := make_lab(BY_HAND)).drive(scenario)


def test_an_oven_set_by_hand_is_asked_for_and_waited_for(make_lab):
    lab = make_lab(BY_HAND)

    async def meanwhile():
        await lab.until(State.HEATING, then_s=900)
        assert (lab.active()[0].reason, lab.source.output_on) == ("set oven1 to 125 °C by hand", False)
        lab.change(lambda: lab.rig.set_by_hand("oven1", 125))
        await lab.until(then_s=200)
        assert await lab.station.stop_all("tester") == ["Turn oven1 down by hand."]
        assert "stays hot until it is turned down by hand" in lab.active()[0].reason
        await lab.station.resume(1, "tester")
        await lab.until(State.COOLING, then_s=600)
        assert (lab.active()[0].state, "turn it down by hand" in lab.active()[0].reason) == (State.COOLING, True)
        lab.change(lambda: lab.rig.set_by_hand("oven1", 25))

    (run,) = lab.run(plan_text(stop="{after: 10 min}"), meanwhile)
    assert (run.state, run.last_scan.temperature_c) == (State.FINISHED, pytest.approx(125, abs=1))


def test_a_finished_board_is_switched_off_the_source_that_it_shares(make_lab):
    halves = switched("normally-closed").replace("101-120", "101-110").replace("301-320", "301-310")
    other = (
        halves[halves.index("  A:") :]
        .replace("  A:", "  B:")
        .replace("101-110", "111-120")
        .replace("301-310", "311-320")
    )
    lab = make_lab(halves + other)

    async def meanwhile():
        await lab.until(State.AWAITING_DISCHARGE)
        for number in range(1, 11):
            lab.break_part(f"C{number}")

    rows = [f"temperature: 125 C, voltage: 48 V, stop: {{after: {minutes} min}}" for minutes in (3, 10)]
    runs = lab.run(plan_text(*rows), meanwhile)
    assert ([run.state for run in runs], runs[1].unsure_s) == ([State.FINISHED] * 2, 0)


def test_a_thermocouple_that_has_fallen_out_does_not_hide_an_overheating_oven(make_lab):
    lab = make_lab(THERMOCOUPLE)
    lab.scanner._leads.thermocouples[201] = lambda: 25.0

    async def meanwhile():
        await lab.until(State.HEATING, then_s=30)
        lab.fault("oven1", "overheat")

    (run,) = lab.run(meanwhile=meanwhile)
    assert (run.state, "overheating" in run.reason) == (State.PAUSED, True)
