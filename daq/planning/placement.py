"""One cell on one board, or on its first few positions, and the electrical settings that follow."""

import math
from dataclasses import dataclass
from functools import cached_property

from config.bench import Bench, Board, Instrument
from config.plan import Cell, Plan
from daq.detection.detector import Criteria
from drivers import catalogue
from drivers.roles import MonitorSetup

MIN_VOLTAGE_SHARE = 0.95
# Room above the limit, so that the start of a runaway is measured and not just an overload.
_METER_HEADROOM = 1.5
_COMPLIANCE_HEADROOM = 1.1


@dataclass(frozen=True)
class Placement:
    bench: Bench
    plan: Plan
    cell: Cell
    board_name: str
    positions: int | None = None

    @property
    def board(self) -> Board:
        return self.bench.boards[self.board_name]

    @property
    def parts(self) -> tuple[str, ...]:
        return self.board.parts[: self.positions]

    @property
    def source_model(self) -> catalogue.SourceModel:
        return catalogue.SOURCES[self.bench.instruments[self.board.source].model]

    @property
    def monitor_model(self) -> catalogue.MonitorModel:
        return catalogue.MONITORS[self._monitor.model]

    @cached_property
    def limit_a(self) -> float:
        return self.cell.limit_a(self.board.loop_ohm)

    @property
    def time_constant_s(self) -> float:
        return self.board.loop_ohm * self.plan.part.capacitance_f

    @cached_property
    def monitor_setup(self) -> MonitorSetup:
        return MonitorSetup(
            self.board.monitor.channels[: self.positions], self.board.sense_ohm, _METER_HEADROOM * self.limit_a
        )

    @property
    def sweep_s(self) -> float:
        return self.monitor_model.sweep_s(len(self.parts), self._monitor.nplc, self.bench.mains_hz)

    @property
    def all_sweeps_s(self) -> float:
        """How long the meter needs for this board and the others that the plan can fill at the same time."""
        size = len(self.board.monitor.channels)
        runs = sum(math.ceil((cell.quantity or size) / size) for cell in self.plan.cells)
        others = [
            len(board.monitor.channels)
            for name, board in self.bench.boards.items()
            if board.monitor.instrument == self.board.monitor.instrument and name != self.board_name
        ]
        channels = min(size, self.cell.quantity or size) + sum(others[: runs - 1])
        return self.monitor_model.sweep_s(channels, self._monitor.nplc, self.bench.mains_hz)

    @cached_property
    def floor_a(self) -> float:
        return self.monitor_model.floor_a(self.monitor_setup, self._monitor.nplc)

    @property
    def criteria(self) -> Criteria:
        failure = self.cell.failure
        return Criteria(
            self.limit_a, failure.rise_decades, failure.confirm_scans, self.floor_a, 10 * self.time_constant_s
        )

    @property
    def source_max_a(self) -> float:
        return self.source_model.envelope.max_current_a(self.cell.voltage_v)

    @property
    def last_survivor_a(self) -> float:
        """What the source supplies once all its parts but one have shorted, and that one is at the limit."""
        return self._all_shorted_a - self.cell.voltage_v / self.board.loop_ohm + self.limit_a

    @property
    def compliance_a(self) -> float:
        return min(_COMPLIANCE_HEADROOM * self._all_shorted_a, self.source_max_a)

    @property
    def resistor_range_ohm(self) -> tuple[float, float]:
        """The series resistors that suit both the source and the 95 % rule. If none does, the ends are reversed."""
        cell, shunt_ohm = self.cell, self.board.shunt_ohm or 0.0
        shorts = sum(len(board.parts) for board in self._boards_on_source) - 1
        spare_a = self.source_max_a - self.limit_a
        lowest_ohm = shorts * cell.voltage_v / spare_a if spare_a > 0 else float("inf")
        part_at_limit_ohm = max(
            MIN_VOLTAGE_SHARE * cell.voltage_v / (cell.failure.current_limit_a or float("inf")),
            cell.failure.insulation_resistance_ohm or 0.0,
        )
        highest_ohm = part_at_limit_ohm * (1 / MIN_VOLTAGE_SHARE - 1)
        return max(lowest_ohm - shunt_ohm, 0.0), highest_ohm - shunt_ohm

    @property
    def _monitor(self) -> Instrument:
        return self.bench.instruments[self.board.monitor.instrument]

    @property
    def _boards_on_source(self) -> list[Board]:
        return [board for board in self.bench.boards.values() if board.source == self.board.source]

    @cached_property
    def _all_shorted_a(self) -> float:
        return sum(len(board.parts) * self.cell.voltage_v / board.loop_ohm for board in self._boards_on_source)


def candidate_placements(bench: Bench, plan: Plan, cell: Cell, positions: int | None = None) -> list[Placement]:
    """The boards that a cell is allowed on and that have room, before any electrical rule."""
    return [
        Placement(bench, plan, cell, name, positions)
        for name, board in bench.boards.items()
        if cell.board in (None, name) and len(board.parts) >= (positions or 0)
    ]
