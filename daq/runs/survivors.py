"""The parts still under test, and the journal entry that ends each one's."""

import dataclasses

import numpy as np

from daq.detection.classify import Verdict, classify
from daq.detection.detector import ContactOpened, Detector, Failed, Moment, Spike
from daq.journal.records import Kind, Scan
from daq.runs.context import Run, RunError
from daq.runs.readings import for_event

_SCANS_TO_CLASSIFY = 1500


class Survivors:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._position_of = {part: position for position, part in enumerate(run.placement.board.parts)}
        self._detectors: dict[str, Detector] = {}
        self._latest_a: dict[str, float] = {}
        self.carried_current = False
        self.judged_until_s = 0.0

    def __len__(self) -> int:
        return len(self._detectors)

    def admit(self, parts: list[str]) -> None:
        self._detectors = {part: Detector(self._run.placement.criteria) for part in parts}

    async def judge(self, scan: Scan) -> None:
        """Take a scan that is already in the journal. Only one in tolerance can end a life."""
        currents_a = np.abs(scan.currents_a).tolist()
        self._latest_a = {part: currents_a[self._position_of[part]] for part in self._detectors}
        if not scan.in_tolerance:
            return
        self.judged_until_s = scan.stress_s
        moment, opened = Moment(scan.number, scan.stress_s, scan.unsure_s), 0
        healthy_a = sorted(each for each in self._latest_a.values() if each < self._run.placement.limit_a)
        typical_a = healthy_a[(len(healthy_a) - 1) * 3 // 4] if healthy_a else 0.0
        self.carried_current |= typical_a > self._run.placement.floor_a
        for part, current_a in self._latest_a.items():
            match self._detectors[part].feed(moment, current_a, typical_a):
                case Failed() as failure:
                    await self._fail(part, failure)
                case ContactOpened():
                    opened += 1
                    await self._suspend(part, "contact opened")
                case Spike(at, scans, peak_a):
                    data = {"scan": at.scan, "time_s": at.stress_s, "scans": scans, "peak_a": for_event(peak_a)}
                    await self._run.record(Kind.SPIKE, part=part, **data)
        if opened > 1 and not self._detectors:
            raise RunError("Every contact opened at once. Treat the board as charged, and check its cables.")

    async def suspend_decided(self, reason: str) -> None:
        for part, detector in list(self._detectors.items()):
            if not detector.is_undecided and not self._latest_a.get(part, 0.0) >= self._run.placement.limit_a:
                await self._suspend(part, reason)

    async def suspend_all(self, reason: str) -> None:
        await self.suspend_decided(reason)
        for part in list(self._detectors):
            await self._suspend(part, f"{reason}, over the limit but unconfirmed")

    async def _suspend(self, part: str, reason: str) -> None:
        last_good = self._detectors.pop(part).last_good
        await self._run.record(Kind.SUSPENDED, part=part, scan=last_good.scan, time_s=last_good.stress_s, reason=reason)

    async def _fail(self, part: str, failure: Failed) -> None:
        verdict = await self._run.journal.off_loop(lambda: self._classify(part, failure))
        del self._detectors[part]
        await self._run.record(
            Kind.FAILED,
            part=part,
            scan=failure.first_over.scan,
            start_s=failure.last_good.stress_s,
            time_s=failure.first_over.stress_s + failure.first_over.unsure_s,
            threshold_a=failure.threshold_a,
            current_a=for_event(failure.over_a[0]),
            **dataclasses.asdict(verdict),
        )

    def _classify(self, part: str, failure: Failed) -> Verdict:
        run, position = self._run, self._position_of[part]
        scans = run.journal.thinned_scans(run.id, last=failure.last_good.scan, at_most=_SCANS_TO_CLASSIFY)
        scans = [scan for scan in scans if scan.in_tolerance]
        return classify(
            np.array([scan.stress_s for scan in scans], dtype=float),
            np.array([scan.currents_a[position] for scan in scans], dtype=float),
            failed_s=failure.first_over.stress_s,
            over_a=failure.over_a,
            threshold_a=failure.threshold_a,
            floor_a=run.placement.floor_a,
        )
