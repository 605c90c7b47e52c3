"""What every step of a run works with."""

from dataclasses import dataclass
from typing import Any

from daq.clock import Clock
from daq.errors import StationError
from daq.journal.records import Kind, State
from daq.journal.writer import Journal
from daq.planning.placement import Placement
from drivers.roles import BiasSource, CurrentMonitor, Oven


class RunError(StationError):
    """The run cannot go on. The message gives the cause and the fix."""


@dataclass(frozen=True)
class Run:
    id: int
    placement: Placement
    oven: Oven
    source: BiasSource
    monitor: CurrentMonitor
    clock: Clock
    journal: Journal

    async def record(self, kind: Kind, **data: Any) -> None:
        await self.journal.add_event(self.id, kind, data)

    async def enter(self, state: State, reason: str | None = None) -> None:
        await self.record(Kind.STATE, state=state, reason=reason)
