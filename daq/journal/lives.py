"""Each part's life, as the journal has it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis import LifeTable
from config.quantities import SECONDS_PER_HOUR
from daq.core.events import PartFailed, PartSuspended
from daq.core.record import RunRecord
from daq.journal.database import JournalError


@dataclass(frozen=True)
class Life:
    """`last_scan` is the first scan over the limit for a failure, and the last good one for a suspension.

    `unsure_h` is stress that the part may or may not have had. A failure's `time_h` includes it.
    """

    run: RunRecord
    part: str
    last_scan: int
    time_h: float
    unsure_h: float
    start_h: float = math.nan
    mode: str | None = None

    @property
    def failed(self) -> bool:
        return self.mode is not None


def lives_of(run: RunRecord) -> list[Life]:
    """The lives to analyse: those detected, as an engineer may have overruled them."""
    lives = []
    for life in detected_lives(run):
        if (overrule := run.overrules.get(life.part)) is None:
            lives.append(life)
        elif not overrule.excluded:
            lives.append(dataclasses.replace(life, mode=overrule.mode))
    return lives


def detected_lives(run: RunRecord) -> list[Life]:
    """Excluded parts, and those that never had a good reading, have no life. A living part counts as suspended."""
    if kinds := sorted({"assigned", "excluded", "failed", "suspended", "overruled"}.intersection(run.damaged_kinds)):
        raise JournalError(
            f"Run {run.id} has a damaged `{kinds[0]}` event, so its lives cannot be told. Restore a backup."
        )
    lives, hour_s = [], SECONDS_PER_HOUR
    for part in run.parts:
        match end := run.outcomes.get(part):
            case None:
                lives.append(Life(run, part, run.scans, run.stress_s / hour_s, run.unsure_s / hour_s))
            case PartSuspended():
                lives.append(Life(run, part, end.scan, end.time_s / hour_s, end.unsure_s / hour_s))
            case PartFailed():
                times_h = (end.time_s / hour_s, end.unsure_s / hour_s, end.start_s / hour_s)
                lives.append(Life(run, part, end.scan, *times_h, end.mode))
    return [life for life in lives if life.time_h > 0]


def life_table(lives: Sequence[Life]) -> LifeTable:
    return LifeTable.of(
        [life.time_h for life in lives],
        [life.failed for life in lives],
        start_h=[life.start_h for life in lives],
        mode=[life.mode or "" for life in lives],
        temperature_c=[life.run.header.temperature_c for life in lives],
        voltage_v=[life.run.header.voltage_v for life in lives],
        verification=[life.run.header.role == "verification" for life in lives],
        lot=[life.run.lot or "" for life in lives],
    )
