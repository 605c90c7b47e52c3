"""What the screen of one run shows besides its traces."""

import itertools
from typing import Any

from config.quantities import format_duration
from daq.core import events as ev
from daq.journal.codec import kind_of
from daq.journal.reader import JournalReader
from daq.page.parts import describe_parts
from daq.page.traces import has_leakage, one_run
from daq.results.records import describe

_LATEST_EVENTS = 500


def run_screen(journal: JournalReader, run_id: int, _version: object) -> dict[str, Any]:
    run = one_run(journal, run_id)
    told = ((entry, text) for entry in reversed(run.entries) if (text := _in_words(entry.event)))
    limit_a = run.leakage_limit_a
    return {
        "warnings": run.warnings,
        "has_leakage": has_leakage(run),
        "limit_ua": limit_a and limit_a * 1e6,
        "parts": describe_parts(run),
        "events": [
            {"number": entry.number, "utc_s": entry.utc_s, "kind": kind_of(entry.event), "text": text}
            for entry, text in itertools.islice(told, _LATEST_EVENTS)
        ],
    }


def _in_words(event: ev.Event) -> str | None:
    match event:
        case ev.StateEntered():
            return event.state.replace("_", " ") + (f": {event.reason}" if event.reason else "")
        case ev.ActionTaken():
            return f"{event.action} by {event.who}"
        case ev.AlarmRaised():
            return event.message
        case ev.AlarmCleared():
            return f"the {event.name} alarm cleared"
        case ev.PartFailed():
            how = "fuse blown" if event.fuse_blown else event.mode
            return f"{event.part} failed by {format_duration(event.time_s)}: {how}"
        case ev.SpikeSeen():
            return f"{event.part} spiked at {format_duration(event.time_s)}"
        case ev.RunawayBegan():
            return f"{event.part} began to run away at {format_duration(event.time_s)}"
        case ev.SwitchedOff():
            return "the output is confirmed off"
    return describe(event)
