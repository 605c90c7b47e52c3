"""A follower's place among the journal's events, kept across restarts."""

import contextlib
import json
import os

from daq.followers.context import FollowerContext
from daq.journal import tables


class Bookmark:
    """Moved only after delivery, so a crash can repeat an event and cannot lose one."""

    def __init__(self, context: FollowerContext, name: str) -> None:
        self._path = context.journal.path.parent / "followers" / f"{name}.json"
        self._journal = context.journal
        self._journal_uid = context.journal.uid()
        self._saved: tuple[int, float] | None = None
        self.event, self.sent_utc_s = context.first_event, 0.0
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._path.read_bytes())
            utc_s = self._time_of(event := int(stored["event"]))
            # A journal that has been replaced by its backup gives the same numbers to other events.
            is_there = event <= context.journal.end().event and stored.get("event_utc_s", utc_s) == utc_s
            if stored["journal"] == self._journal_uid and is_there:
                self.event, self.sent_utc_s = event, float(stored["sent_utc_s"])
        self.save()

    def save(self) -> None:
        if (self.event, self.sent_utc_s) == self._saved:
            return
        place = {"journal": self._journal_uid, "event": self.event, "event_utc_s": self._time_of(self.event)}
        # A full disk is just when messages must still go out.
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(exist_ok=True)
            with (partial := self._path.with_suffix(".partial")).open("w", encoding="utf-8") as file:
                json.dump(place | {"sent_utc_s": self.sent_utc_s}, file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._path)
            self._saved = (self.event, self.sent_utc_s)

    def _time_of(self, event: int) -> float | None:
        return next((row.utc_s for row in self._journal.rows(tables.events, event - 1, event)), None)
