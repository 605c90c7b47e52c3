"""What `RUN|FILE` names, with each part's outcome known."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from config.tables.options import TableOptions
from daq.cli.meter import Meter
from daq.journal.reader import JournalReader
from daq.journal.records import RunRecord
from daq.recordings.recording import Recording
from daq.recordings.sources import open_recording, read_journal
from daq.replay.criteria import Changes
from daq.replay.player import played
from daq.replay.rerun import placement_of


@dataclass(frozen=True)
class Judged:
    """`criteria` are those by which it was judged, if they may not be the run's own."""

    recording: Recording
    journal: JournalReader
    run: RunRecord
    criteria: dict[str, Any] | None = None


@contextlib.contextmanager
def judged(source: str, bench: Path | None, options: TableOptions, limit: str | None) -> Iterator[Judged]:
    changes = Changes.parse(limit, None, None, None)
    with (
        Meter() as meter,
        open_recording(source, bench, options, limit_a=changes.limit_a, progress=meter.step("Reading")) as recording,
    ):
        cell = changes.applied_to(recording)
        if bench and source.isdecimal() and cell == recording.cell:
            with read_journal(bench) as journal:
                yield Judged(recording, journal, recording.run)
        else:
            # Which parts are still alive under this limit takes judging the whole recording.
            with played(recording, cell, None) as again:
                run = again.run
                if not recording.is_judged:
                    run = dataclasses.replace(run, ending={"reason": "the table ends"})
                criteria = dataclasses.asdict(placement_of(recording, cell).criteria)
                yield Judged(recording.with_failures_of(run), again.journal, run, criteria)
