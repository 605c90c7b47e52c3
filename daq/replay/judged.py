"""A recording with each part's outcome known, for the commands that go on to study its traces."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from daq.core.codes import State
from daq.core.detection.detector import Criteria
from daq.core.events import Ended
from daq.core.record import RunRecord
from daq.core.scans import ScanHistory
from daq.recordings.recording import Recording
from daq.replay.criteria import Changes
from daq.replay.player import played


@dataclass(frozen=True)
class Judged:
    """`criteria` are those by which it was judged, which may not be the run's own."""

    recording: Recording
    history: ScanHistory
    run: RunRecord
    criteria: Criteria


@contextlib.contextmanager
def judged(recording: Recording, changes: Changes) -> Iterator[Judged]:
    cell = changes.applied_to(recording)
    if recording.history and cell == recording.cell:
        yield Judged(recording, recording.history, recording.run, recording.run.assigned.criteria)
        return
    # Which parts are still alive under this limit takes judging the whole recording.
    with played(recording, cell, None) as again:
        run = again.run
        if not recording.is_judged:
            run = dataclasses.replace(run, ending=Ended(state=State.FINISHED, reason="the table ends"))
        yield Judged(recording.with_failures_of(run), again.history, run, again.rules.criteria)
