"""What must hold before a cell may be put on a board. A stress that breaks a rule is refused, never clipped."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from config.problems import Problem
from config.quantities import format_si
from daq.planning.placement import MIN_VOLTAGE_SHARE, Placement

_ROUNDING = 1e-9
_MIN_LIMIT_OVER_FLOOR = 10


def placement_problems(placement: Placement) -> list[Problem]:
    broken = [*_ratings(placement), *_resistors(placement), *_meter(placement)]
    cell = placement.cell
    return [
        placement.plan.problem(cell, key, f"cell {cell.number} ({cell.label}): {cause}", fix)
        for key, cause, fix in broken
    ]


def describe_resistors(low_ohm: float, high_ohm: float) -> str | None:
    """A range in words, rounded inward so that its printed ends are usable too."""
    if low_ohm > high_ohm:
        return None
    low, high = (
        float(Context(prec=3, rounding=inward).create_decimal(f"{ohm:.9g}"))
        for ohm, inward in ((low_ohm, ROUND_CEILING), (high_ohm, ROUND_FLOOR))
    )
    return f"{format_si(low, 'Ω')} to {format_si(high, 'Ω')}"


def _ratings(placement: Placement) -> Iterator[tuple[str, str, str]]:
    cell, board, name = placement.cell, placement.board, placement.board_name
    oven_max_c = placement.bench.instruments[board.oven].max_temperature_c
    for what, max_c in ((f"board {name}", board.max_temperature_c), (board.oven, oven_max_c)):
        if max_c is not None and cell.temperature_c > max_c:
            yield "temperature", f"{what} is rated for {max_c:g} °C", "Lower the temperature"
    source_max_v = placement.source_model.envelope.max_voltage_v
    for what, max_v in ((f"board {name}", board.max_voltage_v), (board.source, source_max_v)):
        if cell.voltage_v > max_v:
            yield "voltage", f"{what} is rated for {max_v:g} V", "Lower the voltage, or use equipment rated for it"
    shorted_v, meter_max_v = cell.voltage_v * board.sense_ohm / board.loop_ohm, placement.monitor_model.max_input_v
    if shorted_v > meter_max_v:
        cause = f"a shorted part would put {shorted_v:.4g} V on {board.monitor.instrument}, rated for {meter_max_v:g} V"
        yield "voltage", cause, f"Lower the voltage, or give board {name} a small shunt for the meter to read across"


def _resistors(placement: Placement) -> Iterator[tuple[str, str, str]]:
    cell, board, name = placement.cell, placement.board, placement.board_name
    usable = describe_resistors(*placement.resistor_range_ohm) if placement.source_max_a else None
    line = placement.bench.document.lines.get(("boards", name, "series_resistor"), 1)
    fix = (
        f"Fit series resistors of {usable} ({placement.bench.document.file}:{line})"
        if usable
        else "No series resistor suits: lower the failure limit, use fewer positions, or use a stronger source"
    )
    share = 1 - placement.limit_a * board.loop_ohm / cell.voltage_v
    if share < MIN_VOLTAGE_SHARE - _ROUNDING:
        cause = (
            f"at the limit of {format_si(placement.limit_a, 'A')}, the resistors of board {name} leave "
            f"{max(share, 0) * 100:.4g} % of the voltage on the part, under 95 %"
        )
        yield "voltage", cause, fix
    if 0 < placement.source_max_a < placement.last_survivor_a - _ROUNDING:
        cause = (
            f"{board.source} gives at most {format_si(placement.source_max_a, 'A')}, and cannot hold the voltage once "
            f"parts have shorted: the last survivor on board {name} needs {format_si(placement.last_survivor_a, 'A')}"
        )
        yield "voltage", cause, fix


def _meter(placement: Placement) -> Iterator[tuple[str, str, str]]:
    monitor, name = placement.board.monitor.instrument, placement.board_name
    if placement.cell.scan_every_s < placement.all_sweeps_s - _ROUNDING:
        shared = f" and the others on {monitor}" if placement.all_sweeps_s > placement.sweep_s else ""
        cause = (
            f"the scan interval of {placement.cell.scan_every_s:g} s is shorter than a sweep of board {name}{shared}, "
            f"which takes {placement.all_sweeps_s:.3g} s"
        )
        yield "scan_every", cause, f"Lengthen `scan_every`, or lower `nplc` on {monitor}"
    if placement.limit_a < _MIN_LIMIT_OVER_FLOOR * placement.floor_a:
        cause = (
            f"the limit of {format_si(placement.limit_a, 'A')} is too near the noise of {monitor}, "
            f"{format_si(placement.floor_a, 'A')} on board {name}"
        )
        yield "failure", cause, "Raise the limit, or read across a larger resistor"
