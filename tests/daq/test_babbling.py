"""A whole station, with an instrument that never ends its reply or has dropped an idle connection."""

from daq.core.codes import State
from tests.lab import BENCH, plan_text


def test_a_trickling_scanner_does_not_hide_an_overheating_oven_or_hold_up_stop_all(make_lab):
    async def meanwhile():
        await lab.until(then_s=90)
        lab.fault("scan1", "trickle")
        lab.fault("oven1", "overheat")
        await lab.settle()
        assert not lab.source.output_on
        assert await lab.station.stop_all("tester") == []

    lab = make_lab(BENCH.replace("101-120", "101-102").replace("34972a,", "34972a, timeout: 0.5 s,"))
    lab.chamber.heating_lag_s = 10
    (run,) = lab.run(meanwhile=meanwhile)
    assert "overheating" in run.alarms["held"].message


def test_stop_all_names_a_flooding_source_and_turns_the_oven_down(lab):
    async def meanwhile():
        await lab.until(then_s=90)
        lab.fault("smu1", "flood")
        (unconfirmed,) = await lab.station.stop_all("tester")
        assert unconfirmed.startswith("Switch smu1 off by hand.")
        assert lab.oven.set_point_c == 25
        lab.fault("smu1", None)
        await lab.clock.sleep(60)
        assert not lab.source.output_on

    lab.run(meanwhile=meanwhile)


def test_the_first_resume_works_after_idle_connections_were_dropped(lab):
    async def meanwhile():
        await lab.until(then_s=90)
        await lab.station.pause(1, "tester")
        for name in ("oven1", "smu1", "scan1"):
            lab.fault(name, "dropped")
        await lab.station.resume(1, "tester")

    (run,) = lab.run(plan_text(stop="{after: 3 min}"), meanwhile)
    assert run.state is State.FINISHED
