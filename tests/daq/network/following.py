"""Followers in this process, and other people's clients to see what they deliver."""

import contextlib
import json
import sqlite3
import threading

from paho.mqtt import client as paho

from daq.core import events as ev
from daq.followers.context import FollowerContext
from daq.journal.appending import appending
from daq.journal.tail import JournalTail
from daq.planning.check import read_bench
from daq.service.follower_process import follower_for
from tests.servers import PASSWORD


def section(key, url, more=""):
    return f'{key}: {{url: "{url}", password: {{env: TEST_PASSWORD}}{more}}}\n'


def extend(bench_path, text):
    bench_path.write_text(bench_path.read_text(encoding="utf-8") + text, encoding="utf-8")
    return bench_path


@contextlib.contextmanager
def following(bench_path, name, first_event=0):
    """On leaving, it has had one more try at delivering everything."""
    bench = read_bench(bench_path)
    with JournalTail(bench.data_folder) as journal:
        context = FollowerContext(name, bench.station, str(bench_path), journal, first_event)
        thread = threading.Thread(target=context.run_with_retries, args=[follower_for(getattr(bench, name))])
        thread.start()
        try:
            yield context
        finally:
            context.stopping.set()
            thread.join()


def deliver(bench_path, name, first_event=0):
    """What went wrong, if anything."""
    with following(bench_path, name, first_event) as context:
        pass
    return context.progress.trouble


def journal_of(bench_path):
    return bench_path.parent / "halst-data" / "journal.sqlite"


@contextlib.contextmanager
def appender(bench_path):
    with JournalTail(journal_of(bench_path).parent) as journal, appending(journal) as rows:
        yield rows


def append(bench_path, run_id, *entries):
    """Each is a kind and its data, stored exactly as given."""
    as_stored = [ev.Unreadable(kind=kind, data=data, is_damaged=False) for kind, data in entries]
    with appender(bench_path) as journal:
        journal.add_entries(run_id, [ev.Entry(event, 1.8e9) for event in as_stored])


def sqlite_rows(bench_path, query):
    with contextlib.closing(sqlite3.connect(journal_of(bench_path))) as database, database:
        return database.execute(query).fetchall()


def assert_copied(postgres, url, bench_path):
    """Row for row, by plain SQL on both sides."""
    ((uid,),) = sqlite_rows(bench_path, "SELECT uid FROM identity")
    ((copy,),) = postgres.query(url, "SELECT max(id) FROM halst.journals WHERE uid = %s", uid)
    for table, own_id in (("runs", "id"), ("events", "run_id"), ("scans", "run_id")):
        names = [
            row[1] for row in sqlite_rows(bench_path, f"PRAGMA table_info({table})") if row[1] not in ("id", own_id)
        ]
        order = "1" if table == "runs" else "t.number, 1"
        ours = sqlite_rows(bench_path, f"SELECT {own_id}, {', '.join(names)} FROM {table} t ORDER BY {order}")
        columns = ", ".join("t.data::text" if name == "data" else f"t.{name}" for name in names)
        theirs = postgres.query(
            url,
            f"SELECT r.station_run, {columns} FROM halst.{table} t LEFT JOIN halst.runs r ON r.id = t.{own_id} "
            f"WHERE {'t' if table == 'events' else 'r'}.journal_id = {copy} ORDER BY {order}",
        )
        assert ours
        assert theirs == ours


@contextlib.contextmanager
def subscribed(broker, session=""):
    """A growing list of (topic, payload, QoS, retained). With a name, the broker keeps the session."""
    heard, ready = [], threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, session, clean_session=not session)
    client.username_pw_set("halst", PASSWORD)
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = lambda _, __, got: heard.append((got.topic, json.loads(got.payload), got.qos, got.retain))
    client.connect("127.0.0.1", broker.port)
    client.subscribe("halst/#", qos=1)
    client.loop_start()
    try:
        assert ready.wait(30)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def payloads(heard, leaf):
    return [payload for topic, payload, *_ in heard if topic.endswith(leaf)]
