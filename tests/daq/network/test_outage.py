import asyncio
import contextlib
import multiprocessing
import time

from config.loading import Loading
from daq.clock import Clock
from daq.core import events as ev
from daq.core.codes import State
from daq.service.following import follow
from simulators.timebase import RealTime
from tests.daq.network.following import assert_copied, payloads, section, subscribed
from tests.daq.processes import eventually
from tests.lab import BENCH, plan_text

PLAN = plan_text("temperature: 25 C, voltage: 48 V, quantity: 6", scan_every="1 s", soak="0 s", ramp="1 s")


def test_two_stations_scan_through_an_outage_of_both_servers_and_lose_nothing(make_lab, postgres, broker):
    url, clock = postgres.new_database(), Clock()
    network = section("mqtt", broker.url) + section("database", url)
    labs = [make_lab(BENCH.replace("lab-a", name) + network, timebase=RealTime()) for name in "ab"]

    async def until(done):
        async with asyncio.timeout(60):
            while not done():  # noqa: ASYNC110
                await asyncio.sleep(0.05)

    async def fail(part):
        for lab in labs:
            lab.change(lambda lab=lab: lab.rig.break_part("A", part, shorted=True))
        await until(lambda: all(part in lab.active()[0].outcomes for lab in labs))

    async def main():
        async with contextlib.AsyncExitStack() as running:
            followings = []
            for lab in labs:
                lab.clock = clock
                await lab.start()
                followings.append(await running.enter_async_context(follow(lab.station)))
                running.push_async_callback(lab.stop, keep_bias=False)
                await lab.submit(PLAN)
                await lab.station.load(1, Loading(), "tester")

            def all_followers(are):
                return all(are(progress) for each in followings for progress in each.progress.values())

            await until(lambda: all(lab.active()[0].scans for lab in labs))
            await until(lambda: all_followers(lambda each: each.has_worked))
            await fail("C1")
            await asyncio.gather(*(asyncio.to_thread(server.stop) for server in (broker, postgres)))
            try:
                await fail("C2")
                await until(lambda: all_followers(lambda each: each.trouble))
                next(each for each in multiprocessing.active_children() if each.name == "halst-followers").kill()
                await fail("C3")
            finally:
                await asyncio.gather(*(asyncio.to_thread(server.start) for server in (broker, postgres)))
            back_s = time.monotonic()
            await until(lambda: all_followers(lambda each: each.caught_up_s > back_s))

    with subscribed(broker, "archiver"):
        pass
    clock.run(main())

    with subscribed(broker, "archiver") as heard:
        eventually(
            lambda: len([each for _, each, _, kept in heard if each.get("state") == "stopped" and not kept]) == 2, 20
        )
    for name, lab in zip("ab", labs, strict=True):
        (run,), scans = lab.runs(), lab.scans()
        assert (run.state, run.count(ev.ScansMissed), run.count(ev.PartFailed)) == (State.PAUSED, 0, 3)
        assert [round(scan.stress_s) for scan in scans] == list(range(1, len(scans) + 1))
        assert_copied(postgres, url, lab.bench_path)
        # QoS 1 may repeat a message, which its number gives away.
        numbers = [each["number"] for _, each, *_ in heard if each["station"] == name and "number" in each]
        assert list(dict.fromkeys(numbers)) == list(range(1, run.entries[-1].number + 1))
        assert {each["data"]["part"] for each in payloads(heard, f"/{name}/runs/1/failure")} == {"C1", "C2", "C3"}
