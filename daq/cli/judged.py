"""Opens what `RUN|FILE` names, with each part's outcome known."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from config.tables.options import TableOptions
from daq.cli.meter import Meter
from daq.recordings.sources import open_recording
from daq.replay.criteria import Changes
from daq.replay.judged import Judged, judged


@contextlib.contextmanager
def open_judged(source: str, bench: Path | None, options: TableOptions, limit: str | None) -> Iterator[Judged]:
    changes = Changes.parse(limit, None, None, None)
    with (
        Meter() as meter,
        open_recording(source, bench, options, limit_a=changes.limit_a, progress=meter.step("Reading")) as recording,
        judged(recording, changes) as result,
    ):
        yield result
