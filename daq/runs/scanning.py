"""The stress itself: scans on a fixed schedule until the stop time, or until no part is left."""

import asyncio
import math
from typing import TypeVar

from daq.detection.stress_clock import StressClock
from daq.journal.records import Kind, Scan
from daq.runs import thermal
from daq.runs.context import Run, RunError
from daq.runs.readings import sweep
from daq.runs.survivors import Survivors
from drivers.roles import InstrumentError, Overload, SourceReading

T = TypeVar("T")

_LONGEST_BLIND_S = 300.0
_MISSES_WHEN_BLIND = 3
_LONGEST_EXCURSION_S = 1800.0
_OVERVOLTAGE_MARGIN = 0.05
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
        self._excursion_from_s = self._start_s

    async def until_stop(self) -> str:
        """Scan until the run is over, and say why it is."""
        run, interval_s = self._run, self._cell.scan_every_s
        if cause := self._out_of_tolerance(await run.oven.read_temperature_c(), await run.source.read()):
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
            if self._survivors and self._stress.stress_s >= self._cell.stop.after_s - _ROUNDING_S:
                # A part that has just gone over the limit gets the scans it takes to confirm that.
                await self._survivors.suspend_decided("end of test")
                extra_scans += 1
                if not self._survivors or extra_scans > self._cell.failure.confirm_scans + 2:
                    return "the stop time was reached"
        return "no part is left"

    async def _scan(self) -> None:
        run = self._run
        time_s, utc_s = run.clock.now_s(), run.clock.utc_s()
        answers = await asyncio.gather(
            run.oven.read_temperature_c(), run.source.read(), sweep(run), return_exceptions=True
        )
        try:
            thermal.refuse_overheating(run, temperature_c := _answer(answers[0]))
            self._refuse_overvoltage(source := _answer(answers[1]))
            currents_a = _answer(answers[2])
        except InstrumentError as error:
            await self._ride_out(error)
            return

        cause = self._out_of_tolerance(temperature_c, source)
        before, self._stress = self._stress, self._stress.observed(time_s, in_tolerance=cause is None)
        self._scans += 1
        self._misses = 0
        scan = Scan(
            number=self._scans,
            utc_s=utc_s,
            stress_s=self._stress.stress_s,
            unsure_s=self._stress.unsure_s,
            temperature_c=temperature_c,
            voltage_v=None if isinstance(source.voltage_v, Overload) else source.voltage_v,
            in_tolerance=cause is None,
            currents_a=currents_a,
        )
        await run.journal.add_scan(run.id, scan)
        await self._follow_excursion(scan, cause, was_in_tolerance=before.in_tolerance)
        if scan.in_tolerance:
            await self._survivors.judge(scan)

    async def _follow_excursion(self, scan: Scan, cause: str | None, *, was_in_tolerance: bool) -> None:
        lasted_s = self._stress.time_s - self._excursion_from_s
        if cause and was_in_tolerance:
            self._excursion_from_s = self._stress.time_s
            await self._run.record(Kind.EXCURSION_BEGAN, scan=scan.number, time_s=scan.stress_s, cause=cause)
        elif cause and lasted_s > _LONGEST_EXCURSION_S - _ROUNDING_S:
            raise RunError(f"Out of tolerance for {lasted_s / 60:.0f} min: {cause}. Check the bench.")
        elif not cause and not was_in_tolerance:
            await self._run.record(Kind.EXCURSION_ENDED, scan=scan.number, time_s=scan.stress_s, lasted_s=lasted_s)

    async def _ride_out(self, error: InstrumentError) -> None:
        self._misses += 1
        await self._note_missed(1, str(error))
        blind_s = self._run.clock.now_s() - self._stress.time_s
        if self._misses >= _MISSES_WHEN_BLIND and blind_s > _LONGEST_BLIND_S:
            raise RunError(f"The board could not be read for {blind_s / 60:.0f} min: {error}")

    async def _note_missed(self, scans: int, cause: str) -> None:
        await self._run.record(Kind.SCAN_MISSED, scans=scans, time_s=self._stress.stress_s, cause=cause)

    def _out_of_tolerance(self, temperature_c: float, source: SourceReading) -> str | None:
        cell, board = self._cell, self._run.placement.board
        if not thermal.in_band(self._run, temperature_c):
            return f"{board.oven} is at {temperature_c:.1f} °C"
        if source.in_compliance:
            return f"{board.source} is at its current limit"
        if isinstance(source.voltage_v, Overload):
            return f"{board.source} cannot measure its voltage"
        if abs(source.voltage_v / cell.voltage_v - 1) > cell.tolerance.voltage_fraction:
            return f"{board.source} is at {source.voltage_v:.4g} V"
        return None

    def _refuse_overvoltage(self, source: SourceReading) -> None:
        highest_v = self._cell.voltage_v * (1 + self._cell.tolerance.voltage_fraction + _OVERVOLTAGE_MARGIN)
        if not isinstance(source.voltage_v, Overload) and abs(source.voltage_v) > highest_v:
            raise RunError(
                f"{self._run.placement.board.source} is at {source.voltage_v:.4g} V, set to "
                f"{self._cell.voltage_v:g} V. Check that nothing else controls it."
            )


def _answer(result: T | BaseException) -> T:
    if isinstance(result, BaseException):
        raise result
    return result
