import asyncio
import re
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from daq.clock import VirtualClock
from daq.core import events as ev
from daq.engine.sharing import SharedReading, next_turn_s
from daq.followers.context import Progress
from daq.service.metrics import metrics_router
from tests.lab import QUICK_TIMEOUTS, plan_text


def test_many_boards_take_turns_through_a_second_and_few_start_at_once(lab):
    many = lab.bench.model_copy(update={"boards": {f"B{n}": lab.bench.boards["A"] for n in range(200)}})
    turns_s = [next_turn_s(many, name, 1000.3125) for name in many.boards]
    assert sorted(turns_s) == pytest.approx([1000.325 + 0.025 * (n // 5) for n in range(200)])
    assert next_turn_s(lab.bench, "A", 1000.3125) == 1000.3125


def test_an_oven_is_read_once_for_boards_that_ask_together():
    async def main():
        readings = iter(range(10))
        shared = SharedReading(lambda: asyncio.sleep(0.01, next(readings)))
        hasty = asyncio.create_task(shared.read(3))
        together = asyncio.gather(shared.read(1), shared.read(2))
        await asyncio.sleep(0.001)
        hasty.cancel()
        answers = [*await together, await shared.read(1), await shared.read(2)]
        await asyncio.sleep(1)
        return [*answers, await shared.read(4)]

    assert VirtualClock().run(main()) == [0, 0, 1, 1, 2]


def test_metrics_count_late_scans_errors_and_lag(make_lab):
    lab, found = make_lab(QUICK_TIMEOUTS), {}

    async def meanwhile():
        await lab.until(then_s=90)
        lab.taps["scan1"].swallows = lambda request: bool(re.match(b"READ", request))
        await lab.clock.sleep(60)
        lab.taps["scan1"].swallows = lambda request: False
        # The host stands still until 2 s after the third scan is due.
        lab.clock._jump(32)
        await lab.clock.sleep(70)
        stuck = {"mqtt": Progress(time.monotonic() - 500, has_worked=True, trouble="down")}
        (route,) = metrics_router(lab.station, lambda: stuck).routes
        for family in text_string_to_metric_families((await route.endpoint()).body.decode()):
            found.update(
                {(each.name.removeprefix("halst_"), *each.labels.values()): each.value for each in family.samples}
            )

    (run,) = lab.run(plan_text(stop="{after: 6 min}"), meanwhile)
    assert [found["scan_lateness_seconds_bucket", bound] for bound in ("0.005", "1.0", "5.0", "+Inf")] == [3, 3, 4, 4]
    assert found["scan_lateness_seconds_sum",] == pytest.approx(2, abs=0.01)
    assert (found["scans_missed_total",], run.count(ev.ScansMissed)) == (1, 1)
    assert [found["instrument_errors_total", name] for name in ("scan1", "smu1")] == [1, 0]
    assert (found["follower_up", "mqtt"], found["follower_lag_seconds", "mqtt"] >= 500) == (0, True)
