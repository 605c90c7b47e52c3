"""One run's scans in a journal, as a judge looks them up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from daq.core.scans import Scan
from daq.journal.reader import JournalReader


@dataclass(frozen=True)
class JournalHistory:
    journal: JournalReader
    run_id: int

    def thinned(self, *, last: int, at_most: int) -> list[Scan]:
        return self.journal.thinned_scans(self.run_id, last=last, at_most=at_most)

    def judged(self, *, after: int, at_most: int) -> list[Scan]:
        return self.journal.judged_scans(self.run_id, after=after, at_most=at_most)

    def before_last_judged(self, count: int) -> int:
        return self.journal.before_last_judged(self.run_id, count)

    def checkpoint(self) -> Mapping[str, Any] | None:
        return self.journal.checkpoint(self.run_id)
