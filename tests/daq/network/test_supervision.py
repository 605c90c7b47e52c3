import asyncio
import multiprocessing.connection
import os
import signal
import time
import types

import pytest

from daq.followers.context import Progress
from daq.service import following
from daq.service.follower_process import Orders
from tests.daq.processes import eventually


@pytest.fixture
def station():
    return types.SimpleNamespace(alarms=[], follower_alarms=[])


@pytest.fixture
def followers(station, tmp_path):
    return following.Following(station, Orders("a", "bench.yaml", tmp_path, 0, {}))


def test_a_follower_that_hangs_without_an_error_raises_an_alarm(station, followers):
    now_s = time.monotonic()
    followers.progress = {"database": Progress(now_s - 61, True), "mqtt": Progress(now_s - 50, True)}
    followers.stop([])
    with pytest.raises(TimeoutError):
        asyncio.run(asyncio.wait_for(followers.run(), 0.01))
    (alarm,) = station.follower_alarms
    assert alarm.startswith("`database` is not being kept up to date. It is")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="no process can be frozen")
def test_a_frozen_process_does_not_outlast_the_daemon(followers, monkeypatch):
    monkeypatch.setattr(following, "LAST_DELIVERY_S", 0.02)
    followers._thread.start()
    (process,) = eventually(lambda: [x for x in multiprocessing.active_children() if x.name == "halst-followers"])
    os.kill(process.pid, signal.SIGSTOP)
    try:
        followers.stop([])
        # The interpreter would wait for it at exit.
        assert multiprocessing.connection.wait([process.sentinel], 5)
    finally:
        process.kill()
