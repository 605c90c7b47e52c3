"""The range of each stress that a table's parts were tested at."""

import math
from collections.abc import Mapping

import numpy as np

from analysis.models.errors import FitError
from analysis.models.exposure import histories
from analysis.tables.conditions import STRESS_RANGES, STRESS_WORDS, Condition, Conditions
from analysis.tables.life_table import LifeTable

Ranges = dict[str, tuple[float, float]]


def ranges_of(table: LifeTable, *, strict: bool = True) -> Ranges:
    """Of each stress that is known. One that only some rows give is refused, or without `strict` left out."""
    at = table.conditions
    if table.has_changing_stress:
        history = histories(table, table.time_h)
        if not (history.hours > 0).any():
            raise FitError("no part has had any voltage")
        at = Conditions(*(values[history.hours > 0] for values in history.at))
        if any(step.is_ramp for each in table.profiles.values() for step in each.steps):
            at = _without_feet_of_ramps(at, history.last, table)
    ranges = {}
    for (stress, word), values in zip(STRESS_WORDS.items(), at, strict=True):
        # A value common to all rows may be stored once.
        first, is_shared = values.item(0), not values.strides[0]
        if math.isnan(first) and (is_shared or not strict or math.isnan(np.fmax.reduce(values))):
            continue
        low, high = (
            (first, first) if is_shared else (float(np.minimum.reduce(values)), float(np.maximum.reduce(values)))
        )
        if not math.isnan(low):
            lowest, highest = STRESS_RANGES[stress]
            if strict and not lowest < low <= high <= highest:
                raise FitError(f"a {word} of {high if low > lowest else low:g} is not possible")
            ranges[stress] = (low, high)
        elif strict:
            place = "some parts" if table.has_changing_stress else f"row {np.isnan(values).argmax() + 1}"
            raise FitError(f"the {word} is missing for {place} and given for others, so give it for all or for none")
    return ranges


def _without_feet_of_ramps(at: Conditions, last: Conditions, table: LifeTable) -> Conditions:
    """The moments that a ramp spends at low voltage say nothing of life there."""
    held_v = [step.condition.voltage_v for each in table.profiles.values() for step in each.steps if not step.is_ramp]
    levels_v = np.array([*held_v, *last.voltage_v], float)
    if len(levels_v := np.unique(levels_v[levels_v > 0])) < 2:
        return at
    volts = np.maximum(at.voltage_v, levels_v[0])
    volts[volts.argmax()] = max(volts.max(), np.nanmax(last.voltage_v))
    volts[volts.argmin()] = min(volts.min(), levels_v[0])
    return at._replace(voltage_v=volts)


def varied_in(ranges: Ranges) -> set[str]:
    return {stress for stress, (low, high) in ranges.items() if high > low}


def mildest(ranges: Mapping[str, tuple[float, float]]) -> Condition:
    return Condition(**{stress: low for stress, (low, _) in ranges.items()})


def lone_condition(table: LifeTable) -> Condition | None:
    """The stress of a table that fits one cell only, at a constant stress."""
    rows = table.where(~table.verification)
    is_lone = len(rows.time_h) and not (rows.has_changing_stress or rows.cell_numbers().any())
    return rows.conditions.at(0) if is_lone else None


def is_one_ramp_from_zero(table: LifeTable) -> bool:
    """Whether every life ended on the same straight ramp from 0 V."""
    steps = [each.steps[0] for each in table.profiles.values()]
    rates = {round(math.log(step.end_voltage_v / step.end_h), 9) for step in steps if step.end_voltage_v}
    return (
        len(rates) == 1
        and all(table.profile)
        and all(step.is_ramp and step.condition.voltage_v == 0 for step in steps)
        and all(
            table.time_h[table.profile == name].max(initial=0) <= each.steps[0].end_h * (1 + 1e-9)
            for name, each in table.profiles.items()
        )
    )
