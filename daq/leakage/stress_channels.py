"""Finds the temperature and the bias among a log's channels."""

import re

import numpy as np
from numpy.typing import NDArray

from config.problems import quote
from config.tables.cells import converted
from config.tables.draft import Draft
from config.tables.headings import Heading
from config.tables.roles import Role
from config.tables.units import VOLT, Dimension
from config.tables.values import Floats
from config.tables.vocabulary import Topic
from daq.leakage.names import in_families

# No thermocouple reads beyond these.
COLDEST_C, HOTTEST_C = -200.0, 1100.0
_ROOM_C = (10.0, 40.0)
_SAME_OVEN_C = 10.0
_OF_THE_BIAS = (Topic.BIAS, Topic.SUPPLY, Topic.STRESS, Topic.SETPOINT)
_NO_STRESS = (Topic.RATED, Topic.LIMIT, Topic.SCATTER, Topic.ASIDE, Topic.BREAKDOWN, Topic.EXTREME)


def find_temperature(draft: Draft, pool: set[Heading]) -> None:
    def is_temperature(heading: Heading) -> bool:
        is_worded = heading.says(Topic.TEMPERATURE, Topic.OVEN) and Dimension.TEMPERATURE in draft.default_units
        return draft.dimension(heading) is Dimension.TEMPERATURE or (is_worded and draft.dimension(heading) is None)

    found = [each for each in draft.open(pool.__contains__) if is_temperature(each)]
    alive = {}
    for heading in found:
        celsius = converted(
            draft.values(heading).numbers, draft.unit_of(heading) or draft.default_units[Dimension.TEMPERATURE]
        )
        if heading.says(Topic.AMBIENT, *_NO_STRESS) and not (
            heading.says(Topic.AMBIENT) and _level(celsius) > _ROOM_C[1] + 10
        ):
            draft.leave_out(heading, "not the parts' temperature")
        elif _is_dead(celsius):
            draft.leave_out(heading, "empty" if draft.values(heading).is_empty else "an open thermocouple")
        else:
            alive[heading] = celsius

    def distance(heading: Heading) -> tuple[bool, ...]:
        """A set point shows neither heating nor an excursion."""
        is_in_the_room = _ROOM_C[0] < _level(alive[heading]) < _ROOM_C[1] and not heading.says(Topic.OVEN)
        return is_in_the_room, heading.says(Topic.SETPOINT), not heading.says(Topic.TEMPERATURE, Topic.OVEN)

    ranked = sorted(alive, key=lambda each: (distance(each), -np.mean(_valid(alive[each]))))
    if ranked and not draft.first(Role.TEMPERATURE):
        first = draft.assign(ranked[0], Role.TEMPERATURE).heading
        rivals = [each for each in ranked if distance(each) == distance(first)]
        if np.ptp([_level(alive[each]) for each in rivals]) > _SAME_OVEN_C:
            choices = [
                (
                    f"If the parts were at {quote(each.label)}, about {_level(alive[each]):.0f} °C",
                    draft.option(each, Role.TEMPERATURE),
                )
                for each in rivals[:4]
            ]
            draft.stop("several channels hold a temperature, and they differ", *choices, heading=first)
    for heading in draft.open(alive.__contains__):
        draft.leave_out(heading, "another temperature")


def find_bias(draft: Draft, pool: set[Heading]) -> None:
    """By its name. A bias on a channel with no such name is found among the parts, by its values."""
    volts = [each for each in draft.open(pool.__contains__) if _could_be_volts(draft, each)]
    family, is_across_resistors = in_families(volts), are_across_resistors(draft, pool)
    has_other_readings = (
        draft.holding(Role.CURRENT, Role.RESISTANCE)
        or len(volts) > 1
        or any(
            draft.dimension(each) in (Dimension.CURRENT, Dimension.RESISTANCE) or each.is_numbered
            for each in pool
            if each not in volts
        )
    )

    def is_bias(heading: Heading) -> bool:
        if heading.says(*_NO_STRESS) or not draft.values(heading).is_numeric:
            return False
        if heading.says(*_OF_THE_BIAS):
            return True
        is_plain = heading.says_only(Topic.VOLTAGE, Topic.VALUE, Topic.AVERAGE) and not heading.is_numbered
        if not is_across_resistors:
            return heading not in family and (
                is_plain
                or (
                    heading.says(Topic.VOLTAGE)
                    and heading.says_only(Topic.VOLTAGE, Topic.PART, Topic.CAPACITANCE, Topic.CHANNEL)
                )
            )
        # LabVIEW numbers its channels `Voltage`, `Voltage_0` and so on.
        return is_plain and heading.says(Topic.VOLTAGE) and heading not in family and bool(has_other_readings)

    found = sorted(
        filter(is_bias, volts),
        key=lambda each: (each.says(Topic.SETPOINT), not each.says(Topic.BIAS), not each.says(*_OF_THE_BIAS)),
    )
    # Where each part has a source of its own, one part's short would stop the stress clock of all.
    shared = [each for each in found if each not in in_families(found) or not each.is_numbered]
    if shared and not draft.first(Role.VOLTAGE):
        draft.assign(shared[0], Role.VOLTAGE, draft.unit_of(shared[0]) or VOLT)
    for heading in draft.open(set(found).__contains__):
        draft.leave_out(heading, "another voltage" if heading in shared else "the bias of one part")


def are_across_resistors(draft: Draft, pool: set[Heading]) -> bool:
    """Whether the parts are logged in volts. They must be, if nothing else in the table could be a reading."""
    others = {Dimension.CURRENT, Dimension.RESISTANCE}
    has_others = (
        draft.holding(Role.BLOWN)
        or others & draft.default_units.keys()
        or any(draft.dimension(each) in others or each.says(Topic.CURRENT, Topic.RESISTANCE) for each in pool)
    )
    has_several = sum(draft.dimension(each) is Dimension.VOLTAGE and not each.says(*_OF_THE_BIAS) for each in pool) > 1
    return draft.options.resistor is not None or (has_several and not has_others)


def was_not_held(numbers: Floats) -> bool:
    """Whether they stay at one level but for dips, as a stress with heating or an outage does."""
    sizes = np.abs(numbers[np.isfinite(numbers)])
    if len(sizes) < 4 or (level := float(np.median(sizes))) < 3:
        return False
    return bool(np.mean(np.abs(sizes / level - 1) < 0.02) >= 0.5 and (np.abs(sizes / level - 1) > 0.03).any())


def _could_be_volts(draft: Draft, heading: Heading) -> bool:
    if draft.dimension(heading) is None and not heading.has_odd_unit:
        is_other = heading.says(Topic.CURRENT, Topic.RESISTANCE, Topic.TIME, Topic.STATUS)
        return (heading.says(Topic.VOLTAGE, Topic.BIAS) and not is_other) or bool(
            re.fullmatch(r"(?i)(supply|source|psu|smu)", heading.text)
        )
    return draft.dimension(heading) is Dimension.VOLTAGE


def _valid(celsius: Floats) -> NDArray[np.bool_]:
    return np.asarray((celsius > COLDEST_C) & (celsius < HOTTEST_C))


def _level(celsius: Floats) -> float:
    return float(np.median(celsius[_valid(celsius)])) if _valid(celsius).any() else np.nan


def _is_dead(celsius: Floats) -> bool:
    """An open thermocouple reads off the scale, or jumps about as no oven can."""
    read = celsius[~np.isnan(celsius)]
    valid = read[_valid(read)]
    if len(valid) <= len(read) / 2:
        return True
    steps = np.diff(valid)
    return len(steps) >= 5 and bool(
        np.median(np.abs(steps)) > _SAME_OVEN_C and np.mean(steps[1:] * steps[:-1] < 0) > 0.3
    )
