"""The stress itself: scans on a fixed schedule until the stop time, or until no part is left."""

import math

from daq.detection.stress_clock import StressClock
from daq.journal.records import Kind, Scan
from daq.runs.context import Run, RunError
from daq.runs.observation import Observation, observe, out_of_tolerance, refuse_danger
from daq.runs.survivors import Survivors

_LONGEST_BLIND_S = 300.0
_MISSES_WHEN_BLIND = 3
_LONGEST_EXCURSION_S = 1800.0
_ROUNDING_S = 1e-3


class Scanning:
    def __init__(self, run: Run, survivors: Survivors) -> None:
        self._run = run
        self._cell = run.placement.cell
        self._survivors = survivors
        self._start_s = run.clock.now_s()
        self._stress = StressClock(self._start_s)
        self._scans = 0
        self._misses = 0
        self._last_complete_s = self._start_s
        self._excursion_from_s: float | None = None

    async def until_stop(self) -> str:
        """Scan until the run is over, and say why it is."""
        run, interval_s = self._run, self._cell.scan_every_s
        at_start = Observation(await run.oven.read_temperature_c(), await run.source.read(), None, [])
        if cause := out_of_tolerance(run, at_start):
            raise RunError(f"After the ramp, {cause}. Check the board and its cables.")
        slot, extra_scans = 0, 0
        while self._survivors:
            # Slots count from the start, so that lateness never accumulates. One over half gone is left out.
            next_slot = max(slot + 1, math.floor((run.clock.now_s() - self._start_s) / interval_s + 0.5))
            if next_slot > slot + 1:
                await self._note_missed(next_slot - slot - 1, "the scan before took too long")
            slot = next_slot
            await run.clock.sleep_until(self._start_s + slot * interval_s)
            await self._scan()
            if self._survivors and self._survivors.judged_until_s >= self._cell.stop.after_s - _ROUNDING_S:
                # A part that has just gone over the limit gets the scans it takes to confirm that.
                await self._survivors.suspend_decided("end of test")
                extra_scans += 1
                if not self._survivors or extra_scans > self._cell.failure.confirm_scans + 2:
                    return "the stop time was reached"
        return "no part is left"

    async def _scan(self) -> None:
        run = self._run
        time_s, utc_s = run.clock.now_s(), run.clock.utc_s()
        seen = await observe(run)
        cause = out_of_tolerance(run, seen)
        known = cause is not None or (seen.temperature_c is not None and seen.source is not None)
        self._stress = self._stress.observed(time_s, cause is None if known else None)
        if seen.currents_a is not None:
            self._scans += 1
            scan = Scan(
                number=self._scans,
                utc_s=utc_s,
                stress_s=self._stress.stress_s,
                unsure_s=self._stress.unsure_s,
                temperature_c=seen.temperature_c,
                voltage_v=seen.voltage_v,
                in_tolerance=self._stress.in_tolerance is True,
                currents_a=seen.currents_a,
            )
            await run.journal.add_scan(run.id, scan)
            await self._survivors.judge(scan)
        refuse_danger(run, seen)
        if known:
            await self._follow_excursion(cause)
        await self._follow_silence(seen.errors)

    async def _follow_excursion(self, cause: str | None) -> None:
        where = {"scan": self._scans, "time_s": self._stress.stress_s}
        if self._excursion_from_s is None:
            if cause:
                self._excursion_from_s = self._stress.time_s
                await self._run.record(Kind.EXCURSION_BEGAN, **where, cause=cause)
            return
        lasted_s = self._stress.time_s - self._excursion_from_s
        if not cause:
            self._excursion_from_s = None
            await self._run.record(Kind.EXCURSION_ENDED, **where, lasted_s=lasted_s)
        elif lasted_s > _LONGEST_EXCURSION_S - _ROUNDING_S:
            raise RunError(f"Out of tolerance for {lasted_s / 60:.0f} min: {cause}. Check the bench.")

    async def _follow_silence(self, errors: list[str]) -> None:
        if not errors:
            self._misses, self._last_complete_s = 0, self._stress.time_s
            return
        self._misses += 1
        await self._note_missed(1, " ".join(errors))
        blind_s = self._run.clock.now_s() - self._last_complete_s
        if self._misses >= _MISSES_WHEN_BLIND and blind_s > _LONGEST_BLIND_S:
            raise RunError(f"The board could not be read for {blind_s / 60:.0f} min: {errors[0]}")

    async def _note_missed(self, scans: int, cause: str) -> None:
        await self._run.record(Kind.SCAN_MISSED, scans=scans, time_s=self._stress.stress_s, cause=cause)
