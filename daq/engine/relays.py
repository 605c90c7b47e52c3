"""A board's switch, which takes failed parts off the source so that their shorts do not pull the bias down."""

import contextlib
from collections.abc import Collection, Mapping
from functools import partial

from daq.core.events import PartSuspended
from daq.engine.run import Run
from drivers.roles import InstrumentError


def to_isolate(run: Run) -> set[str]:
    return {part for part, outcome in run.record.outcomes.items() if not isinstance(outcome, PartSuspended)}


async def isolate(run: Run, parts: Collection[str]) -> None:
    """Disconnect these, and connect all the others."""
    if switch := run.placement.board.switch:
        connects_closed = switch.contact == "normally-open"
        wired = zip(run.placement.parts, switch.channels, strict=False)
        await _set(run, switch.instrument, {channel: (part not in parts) == connects_closed for part, channel in wired})


async def isolate_boards(run: Run, names: Collection[str]) -> None:
    """Disconnect, where a switch can, boards on the run's source that nothing is scanning."""
    for switch in filter(None, (run.placement.bench.boards[name].switch for name in names)):
        # If they stay connected, the worst that follows is a bias out of tolerance.
        with contextlib.suppress(InstrumentError):
            await _set(run, switch.instrument, dict.fromkeys(switch.channels, switch.contact == "normally-closed"))


async def read_isolated(run: Run) -> set[str]:
    if (switch := run.placement.board.switch) is None:
        return set()
    read = partial(
        run.supervisor.rack.switch(switch.instrument).read_relays, switch.channels[: run.placement.positions]
    )
    closed = await run.supervisor.instruments[switch.instrument].measure(read)
    connects_closed = switch.contact == "normally-open"
    return {part for part, is_closed in zip(run.placement.parts, closed, strict=True) if is_closed != connects_closed}


async def _set(run: Run, name: str, closed: Mapping[int, bool]) -> None:
    await run.supervisor.instruments[name].measure(partial(run.supervisor.rack.switch(name).set_relays, closed))
