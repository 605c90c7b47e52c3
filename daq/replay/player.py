"""Takes a recording's scans, in order, to the judge of a live run."""

import asyncio
import contextlib
import dataclasses
import math
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from config.plan import Cell
from daq.detection.stress_clock import StressClock
from daq.journal.reader import JournalReader
from daq.journal.records import Kind, RunRecord, Scan, State
from daq.recordings.recording import Recording
from daq.replay.criteria import meter_range_a
from daq.replay.rerun import RecordedClock, Rerun, ScratchJournal
from daq.replay.wire import Stage, Wire
from daq.runs.scanning import stop_reason
from daq.runs.survivors import Survivors

_SCANS_BETWEEN_BREATHS = 20

Watcher = Callable[[RunRecord], None]
Audience = Callable[[Rerun], contextlib.AbstractAsyncContextManager[None]]


@dataclass(frozen=True)
class Played:
    """The run as judged now, and the journal that holds its scans."""

    run: RunRecord
    journal: JournalReader


@contextlib.contextmanager
def played(
    recording: Recording,
    cell: Cell,
    stage: Stage | None,
    *,
    speed: float = math.inf,
    watch: Watcher = lambda run: None,
    audience: Audience | None = None,
) -> Iterator[Played]:
    """Judge by the rules of `cell`. With a `stage` it ends with the last part, and without one at the last scan."""
    clock = RecordedClock()
    with (
        tempfile.TemporaryDirectory(prefix="halst-", ignore_cleanup_errors=True) as folder,
        ScratchJournal(Path(folder), clock) as journal,
    ):
        run = Rerun(recording, cell, journal, clock)

        async def main() -> None:
            async with contextlib.AsyncExitStack() as stack:
                wire = None if stage is None else Wire(stage, len(run.record.parts))
                if wire:
                    stack.push_async_callback(wire.close)
                if audience:
                    await stack.enter_async_context(audience(run))
                await _Player(recording, run, journal, clock).play(wire, speed, watch)

        clock.run(main())
        journal.flush()
        yield Played(run.record, journal)


class _Player:
    def __init__(self, recording: Recording, run: Rerun, journal: ScratchJournal, clock: RecordedClock) -> None:
        self._recording, self._run, self._journal, self._clock = recording, run, journal, clock
        self._survivors = Survivors(run)
        self._hides_overloads = run.placement.limit_a > meter_range_a(recording)
        self._connected = StressClock(0.0)
        # A station judges its latest scans afresh whenever it takes a run up again.
        restarts = [event.data["scan"] for event in recording.run.events if event.kind == Kind.RESTARTED]
        self._taken_up_after = {*restarts, *(number for number, _ in recording.run.ramps)}
        if recording.run.ending and recording.run.ending["state"] == State.ABORTED:
            self._taken_up_after.add(recording.count)
        self._last_read_in: defaultdict[int, list[str]] = defaultdict(list)
        for part, number in recording.run.assignment.get("last_readings", {}).items():
            self._last_read_in[max(number, 1)].append(part)

    async def play(self, wire: Wire | None, speed: float, watch: Watcher) -> None:
        start_s = self._clock.now_s()
        for scan in self._recording.scans():
            # Even at full speed, the loop needs a turn now and then to notice Ctrl-C.
            if speed < math.inf or scan.number % _SCANS_BETWEEN_BREATHS == 0:
                await asyncio.sleep(start_s + (scan.stress_s + scan.unsure_s) / speed - self._clock.now_s())
            await self._judge(await wire.read(scan) if wire else scan)
            watch(self._run.record)
            if wire and not self._survivors:
                break
        await self._finish()
        watch(self._run.record)

    async def _judge(self, scan: Scan) -> None:
        run, survivors = self._run, self._survivors
        if self._hides_overloads:
            scan = dataclasses.replace(scan, currents_a=np.where(np.isinf(scan.currents_a), np.nan, scan.currents_a))
        if self._recording.elapsed_s is not None:
            scan = self._unless_disconnected(scan)
        self._clock.recorded_utc_s, run.record.last_scan = scan.utc_s, scan
        self._journal.hold_scan(run.id, scan)
        # The poll of the fuses as the bias came off was left for whoever took the run up.
        if scan.voltage_v is not None or scan.blown is None or scan.number not in self._taken_up_after:
            await survivors.judge(scan)
        if scan.number < self._recording.count:
            for part in self._last_read_in.get(scan.number, ()):
                await self._end_readings(part, scan)
        decision = self._recording.run.decision
        if decision and decision["scan"] == scan.number and run.placement.cell == self._recording.cell:
            # When an early stop came depended on how fast the fit was, so it is taken as recorded.
            await run.write(Kind.STOP_DECIDED, **decision)
        if stop_reason(run, survivors):
            await survivors.suspend_decided("end of test")
        if scan.number in self._taken_up_after:
            self._survivors = await Survivors.of(run)

    async def _end_readings(self, part: str, scan: Scan) -> None:
        own = np.array(self._run.record.parts) == part
        if not scan.in_tolerance and scan.blown is None and abs(scan.currents_a[own][0]) >= self._run.placement.limit_a:
            # The logger dropped it as failed, in a scan that its own short may have put out of tolerance.
            alone_a = np.where(own, scan.currents_a, np.nan)
            await self._survivors.judge(dataclasses.replace(scan, in_tolerance=True, currents_a=alone_a))
        await self._survivors.end_readings(part)

    def _unless_disconnected(self, scan: Scan) -> Scan:
        """A table may show only by its currents that the bias was off, and a station would stop its clock there."""
        lost = scan.in_tolerance and self._survivors.lost_connection(scan.currents_a, None)
        self._connected = self._connected.observed(scan.stress_s, None if lost else True)
        if not (lost or self._connected.unsure_s):
            return scan
        return dataclasses.replace(
            scan,
            stress_s=self._connected.stress_s,
            unsure_s=scan.unsure_s + self._connected.unsure_s,
            in_tolerance=scan.in_tolerance and not lost,
        )

    async def _finish(self) -> None:
        recording, record = self._recording, self._run.record
        alive = [part for part in record.parts if part not in record.outcomes]
        dropped = {part for number, parts in self._last_read_in.items() if number < recording.count for part in parts}
        failed = {part for part, event in record.outcomes.items() if event.kind == Kind.FAILED}
        if len(alive) == 1 and self._survivors.any_undecided and failed and dropped >= set(record.outcomes):
            # A logger that drops each part as it fails also stops with the last of them.
            await self._survivors.end_readings(*alive)
        if recording.run.assignment.get("is_cut_short") and record.last_scan:
            # The reading that would have confirmed a failure was in the line that is lost.
            for part, current_a in zip(record.parts, record.last_scan.currents_a, strict=False):
                if abs(current_a) >= self._run.placement.limit_a:
                    await self._survivors.end_readings(part)
        # In a run that is still going, a living part's life is its stress so far.
        if recording.run.ending or not recording.is_judged or self._run.placement.cell != recording.cell:
            await self._survivors.suspend_all("end of test")
