"""Checks what the operator says is on a board against the run and its plan."""

from config.loading import Loading
from daq.core.codes import Exclusion
from daq.core.events import BoardLoaded, Event, PartExcluded, PartOnBoard
from daq.engine.run import Run
from daq.errors import RefusedError


def loading_events(run: Run, loading: Loading) -> list[Event]:
    parts, specified = run.placement.parts, run.placement.plan.part
    named = [each.part for each in loading.parts]
    if named and sorted(named) != sorted(parts):
        odd = [part for part in dict.fromkeys([*parts, *named]) if named.count(part) != parts.count(part)]
        raise RefusedError(
            f"Run {run.id} has {len(parts)} parts, and {len(named)} were given. "
            f"List C1 to {parts[-1]} once each, and check {', '.join(odd[:5])}{' and on' if odd[5:] else ''}."
        )
    serials = [each.serial for each in loading.parts if each.serial]
    if repeated := [serial for serial in serials if serials.count(serial) > 1]:
        raise RefusedError(f"The serial number {repeated[0]!r} is given twice. Correct one.")
    for limit, field in ((specified.capacitance_tolerance, "capacitance_f"), (specified.max_loss, "loss")):
        given = [getattr(each, field) is not None for each in loading.parts]
        if limit is not None and not (given and all(given)):
            raise RefusedError(f"The plan limits {field.split('_')[0]}. Give every part's in a table, with --table.")
    exclusions = [
        PartExcluded(part=each.part, code=Exclusion.OUTSIDE_LIMITS, reason=breach)
        for each in loading.parts
        if (breach := each.breach(specified))
    ]
    if len(exclusions) == len(parts):
        raise RefusedError(f"Every part is outside the limits, as with {exclusions[0].reason}. Check the units.")
    on_board = tuple(PartOnBoard(**each.model_dump()) for each in loading.parts)
    return [BoardLoaded(lot=loading.lot, parts=on_board), *exclusions]
