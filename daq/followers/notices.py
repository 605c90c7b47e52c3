"""Which events are worth telling someone of, and in what words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from config.quantities import format_duration
from daq.journal.records import Event, Kind, RunRecord, State

_MOST_LINES = 20


@dataclass(frozen=True)
class Notice:
    text: str
    is_alarm: bool = False


def notice_of(event: Event, run: RunRecord) -> Notice | None:
    try:
        return None if run.origin else _in_words(event, run)
    except (LookupError, TypeError, ValueError, OverflowError):
        text = f"Run {run.id} has an event ({event.kind}) that cannot be read. See `halst status`."
        return Notice(text, is_alarm=event.kind == Kind.ALARM)


def _in_words(event: Event, run: RunRecord) -> Notice | None:
    data, when = event.data, f"{datetime.fromtimestamp(event.utc_s, UTC):%Y-%m-%d %H:%M} UTC"
    subject = f"{when}, run {run.id} ({run.header.plan_name}, {run.condition})"
    match event.kind, data.get("state"):
        case Kind.ALARM, _:
            over = "" if data["name"] in run.alarms else " It has since cleared."
            return Notice(f"{subject}: ALARM: {data['message']}{over}", is_alarm=True)
        case Kind.FAILED, _ if event.number == next(each.number for each in run.events if each.kind == Kind.FAILED):
            return Notice(f"{subject}: first failure, {data['part']} after {format_duration(data['time_s'])}.")
        case Kind.STATE, State.AWAITING_LOAD if run.loading is None and not run.state.is_final:
            return Notice(f"{subject}: {data['reason']}.")
        case Kind.STATE, State.FINISHED:
            return Notice(f"{subject}: finished, with {run.count(Kind.FAILED)} of {len(run.parts)} parts failed.")
    return None


def most_urgent(notices: Sequence[Notice]) -> list[Notice]:
    """As many as go in one message. Alarms come first, since a long list is cut short."""
    chosen = sorted(dict.fromkeys(notices), key=lambda each: not each.is_alarm)
    if left_out := chosen[_MOST_LINES:]:
        chosen[_MOST_LINES:] = [Notice(f"And {len(left_out)} more. See `halst status`.")]
    return chosen


def digest(station: str, notices: Sequence[Notice]) -> tuple[str, str]:
    """The title and body of one message."""
    title = f"halst {station}{': ALARM' if any(each.is_alarm for each in notices) else ''}"
    return _inert(title), _inert("\n".join(each.text for each in notices))


def _inert(text: str) -> str:
    """A zero-width space keeps a chat service from taking a name such as @everyone for a mention."""
    return re.sub(r"(?<!\w)@|<(?=[!#])", "\\g<0>\u200b", text)
