"""The process in which the followers run, so that neither their waiting nor their catching up can delay a scan."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from config.bench import Bench
from config.network import Database, Mqtt, Notify
from daq.core.record import RunRecord
from daq.followers.context import FollowerContext
from daq.journal.history import JournalHistory
from daq.journal.reader import JournalReader
from daq.journal.tail import JournalTail
from daq.service.logs import json_log
from daq.service.signals import STOP_SIGNALS
from daq.service.views import RunView

LAST_DELIVERY_S = 5.0


@dataclass(frozen=True)
class Orders:
    """From the bench as the daemon read it. `sections` are by their keys in it."""

    station: str
    bench_file: str
    data_folder: Path
    first_event: int
    sections: dict[str, Mqtt | Database | Notify]

    @classmethod
    def of(cls, bench: Bench, first_event: int) -> "Orders":
        sections = {name: section for name in ("mqtt", "database", "notify") if (section := getattr(bench, name))}
        return cls(bench.station, bench.document.file, bench.data_folder, first_event, sections)


def main(orders: Orders, daemon: Connection) -> None:
    """Answers each list of the station's alarms with every follower's progress, until it is sent None."""
    # A signal to the whole group is the daemon's to act on, and what it then does must still be delivered.
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    with json_log(), JournalTail(orders.data_folder) as journal:
        contexts = [
            FollowerContext(name, orders.station, orders.bench_file, journal, orders.first_event)
            for name in orders.sections
        ]
        threads = [
            threading.Thread(
                target=context.run_with_retries, args=[follower_for(orders.sections[context.name])], daemon=True
            )
            for context in contexts
        ]
        for thread in threads:
            thread.start()
        # If the daemon dies, so does this, at once. That makes the broker send the last will.
        with contextlib.suppress(EOFError, OSError):
            while (alarms := daemon.recv()) is not None:
                for context in contexts:
                    context.alarms = alarms
                daemon.send({context.name: context.progress for context in contexts})
            deadline_s = time.monotonic() + LAST_DELIVERY_S
            for context in contexts:
                context.stopping.set()
            for thread in threads:
                thread.join(max(deadline_s - time.monotonic(), 0))
    # A thread may be stuck on the network.
    os._exit(0)


def follower_for(section: Mqtt | Database | Notify) -> Callable[[FollowerContext], None]:
    match section:
        case Mqtt():
            from daq.followers.publisher import Publisher, RunViews

            return Publisher(section, RunViews(_describe, _forecast))
        case Database():
            from daq.followers.forwarder import forward

            return partial(forward, section)
        case Notify():
            from daq.followers.notifier import Notifier

            return Notifier(section)


def _forecast(journal: JournalReader, run: RunRecord) -> dict[str, Any]:
    from daq.results.forecast import forecast

    return forecast(JournalHistory(journal, run.id), run).as_json()


def _describe(run: RunRecord) -> dict[str, Any]:
    return RunView.of(run).model_dump(mode="json")
