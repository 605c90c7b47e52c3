"""Leakage traces small enough to draw. Each stretch keeps its lowest and highest reading, so no spike vanishes."""

import itertools
import math

import numpy as np

from analysis.report.content import BoardTraces, Trace
from config.quantities import SECONDS_PER_HOUR
from daq.core.record import RunRecord
from daq.journal.lives import lives_of
from daq.journal.reader import JournalReader

_STRETCHES = 300


def board_traces(journal: JournalReader, run: RunRecord) -> BoardTraces:
    lives = lives_of(run) if run.last_scan and len(run.last_scan.currents_a) else []
    positions = [run.parts.index(life.part) for life in lives]
    points: list[list[tuple[float, float]]] = [[] for _ in lives]
    scans = (scan for scan in journal.scans(run.id) if scan.in_tolerance)
    while stretch := list(itertools.islice(scans, max(math.ceil(run.scans / _STRETCHES), 1))):
        numbers = np.array([scan.number for scan in stretch])
        currents_a = np.abs([scan.currents_a for scan in stretch])
        for life, position, kept in zip(lives, positions, points, strict=True):
            readings_a = currents_a[numbers <= life.last_scan, position]
            if len(readings_a):
                ending = [len(readings_a) - 1] if numbers[-1] >= life.last_scan else []
                for index in sorted({int(readings_a.argmin()), int(readings_a.argmax()), *ending}):
                    kept.append((stretch[index].stress_s / SECONDS_PER_HOUR, float(readings_a[index])))
    traces = [
        Trace(life.mode or "suspended", *np.array(kept).T) for life, kept in zip(lives, points, strict=True) if kept
    ]
    return BoardTraces(f"Run {run.id}: {run.condition}", run.assigned.criteria.limit_a, traces)
