"""The plan file: a part, what counts as its failure, and the matrix of stresses."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from config import quantities
from config.problems import BadValueError, InputError, Problem, quote
from config.quantities import Bias
from config.schema import (
    Amps,
    Celsius,
    CelsiusDifference,
    Farads,
    File,
    Fraction,
    Metres,
    Name,
    Ohms,
    PositiveSeconds,
    Seconds,
    Section,
    Volts,
    one_or_more,
    parsed_by,
    validate,
)
from config.text import read_text
from config.yaml_document import MAX_BYTES, KeyPath, parse_yaml

MAX_CELLS = 1000
MAX_QUANTITY = 10_000

_STRESS_MODELS = ({"ea_ev", "n"}, {"ea_ev", "b_per_v"}, {"delta_h_ev", "vbr"})
_GRADING_C, _HIGHEST_GRADING_RATIO = 85.0, 1.5276


def _parse_positive_bias(text: str) -> Bias:
    if (bias := quantities.parse_bias(text)).value <= 0:
        raise BadValueError(f"{quote(text)} is not above zero", "Give a positive voltage")
    return bias


_Bias = Annotated[Bias, parsed_by(_parse_positive_bias)]


class Part(Section):
    id: Name
    family: Literal["bme-mlcc", "pme-mlcc", "tantalum"]
    rated_voltage_v: Volts = Field(alias="rated_voltage")
    capacitance_f: Farads = Field(alias="capacitance")
    capacitance_tolerance: Fraction | None = Field(None, le=1)
    max_loss: Fraction | None = Field(None, le=1)
    dielectric_thickness_m: Metres | None = Field(None, alias="dielectric_thickness")
    layers: int | None = Field(None, gt=0)
    grain_size_m: Metres | None = Field(None, alias="grain_size")

    @property
    def needs_fuses(self) -> bool:
        return self.family == "tantalum"


class Failure(Section):
    current_limit_a: Amps | None = Field(None, alias="current_limit")
    insulation_resistance_ohm: Ohms | None = Field(None, alias="insulation_resistance")
    rise_decades: float | None = Field(None, gt=0, le=12)
    confirm_scans: int = Field(2, ge=2, le=100)

    @property
    def limits(self) -> tuple[float | None, ...]:
        return self.current_limit_a, self.insulation_resistance_ohm, self.rise_decades


class Stop(Section):
    after_s: PositiveSeconds = Field(math.inf, alias="after")
    failed_fraction: Fraction = Field(1.0, alias="failed", le=1)
    bounds_ratio: float | None = Field(None, gt=1)
    life: Annotated[Literal["mttf", "b1"], parsed_by(str.lower)] = "mttf"
    expected_beta: float | None = Field(None, gt=0, le=100)
    level: Annotated[Literal["B", "C", "D"], parsed_by(str.upper)] | None = None
    min_failures: int | None = Field(None, ge=0)

    @property
    def fewest_failures(self) -> int:
        """Before the run may end on its bounds or its level."""
        return self.min_failures if self.min_failures is not None else 15 if self.bounds_ratio else 3


class Tolerance(Section):
    temperature_c: CelsiusDifference = Field(2.0, alias="temperature", le=20)
    voltage_fraction: Fraction = Field(0.01, alias="voltage", le=0.2)


class Row(Section):
    """A line of the matrix. Its lists multiply out, and its settings override the plan's."""

    temperatures_c: Annotated[list[Celsius], one_or_more(Celsius)] = Field(alias="temperature", min_length=1)
    voltages: Annotated[list[_Bias], one_or_more(_Bias)] = Field(alias="voltage", min_length=1)
    role: Literal["fit", "verification"] = "fit"
    board: Name | None = None
    quantity: int | None = Field(None, gt=0, le=MAX_QUANTITY)
    failure: Failure | None = None
    stop: Stop | None = None
    tolerance: Tolerance | None = None
    scan_every_s: PositiveSeconds | None = Field(None, alias="scan_every")
    soak_s: Seconds | None = Field(None, alias="soak")
    ramp_s: PositiveSeconds | None = Field(None, alias="ramp")


class Use(Section):
    temperature_c: Celsius = Field(alias="temperature")
    voltage: _Bias


class Belief(Section):
    """The planning values of one failure mode: its life `at` one stress, and how stress moves it."""

    beta: float = Field(ge=0.02, le=100)
    eta_s: PositiveSeconds = Field(alias="eta")
    at: Use
    ea_ev: float | None = Field(None, gt=0, le=20)
    n: float | None = Field(None, gt=0, le=100)
    b_per_v: float | None = Field(None, gt=0, le=100)
    delta_h_ev: float | None = Field(None, gt=0, le=20)
    vbr: _Bias | None = None


@dataclass(frozen=True)
class Cell:
    """One stress condition with every setting resolved. `row` is its row's index in the matrix."""

    number: int
    row: int
    temperature_c: float
    voltage_v: float
    role: str
    board: str | None
    quantity: int | None
    failure: Failure
    stop: Stop
    tolerance: Tolerance
    scan_every_s: float
    soak_s: float
    ramp_s: float

    @property
    def label(self) -> str:
        return f"{self.temperature_c:g} °C, {self.voltage_v:g} V"

    def limit_a(self, loop_ohm: float) -> float | None:
        """The current at which a part in series with `loop_ohm` first meets either fixed limit, if it has one."""
        insulation_ohm = self.failure.insulation_resistance_ohm
        by_insulation_a = insulation_ohm and self.voltage_v / (insulation_ohm + loop_ohm)
        return min((limit for limit in (self.failure.current_limit_a, by_insulation_a) if limit), default=None)


class Plan(File):
    name: Name
    part: Part
    failure: Failure = Failure()
    stop: Stop
    quantity: int | None = Field(None, gt=0, le=MAX_QUANTITY)
    on_bias_lost: Literal["hold", "resume"] = "hold"
    unwatched: Literal["stress", "unsure"] = "stress"
    on_runaway: Literal["scan-faster", "warn"] = "scan-faster"
    tolerance: Tolerance = Tolerance()
    scan_every_s: PositiveSeconds = Field(40.0, alias="scan_every")
    soak_s: Seconds = Field(1800.0, alias="soak")
    ramp_s: PositiveSeconds = Field(10.0, alias="ramp")
    matrix: Annotated[list[Row], one_or_more(Row)] = Field(min_length=1)
    use: Annotated[list[Use], one_or_more(Use)] = Field([], max_length=100)
    planning: dict[Name, Belief] = Field(default_factory=dict, max_length=5)

    @cached_property
    def cells(self) -> list[Cell]:
        stresses = (
            (index, row, temperature_c, bias)
            for index, row in enumerate(self.matrix)
            for temperature_c, bias in itertools.product(row.temperatures_c, row.voltages)
        )
        return [
            Cell(
                number=number,
                row=index,
                temperature_c=temperature_c,
                voltage_v=bias.volts(self.part.rated_voltage_v),
                role=row.role,
                board=row.board,
                quantity=row.quantity or self.quantity,
                failure=_overridden(self.failure, row.failure),
                stop=_overridden(self.stop, row.stop),
                tolerance=_overridden(self.tolerance, row.tolerance),
                scan_every_s=row.scan_every_s or self.scan_every_s,
                soak_s=self.soak_s if row.soak_s is None else row.soak_s,
                ramp_s=row.ramp_s or self.ramp_s,
            )
            for number, (index, row, temperature_c, bias) in enumerate(stresses, start=1)
        ]

    def problem(self, cell: Cell, key: str, cause: str, fix: str) -> Problem:
        """A problem at the line that sets `key` for this cell: in its row, or else at the top of the plan."""
        in_row: KeyPath = ("matrix", cell.row, key)
        at_top = in_row not in self.document.lines and (key,) in self.document.lines
        return self.document.problem((key,) if at_top else in_row, cause, fix)


def load_plan(path: Path) -> Plan:
    return parse_plan(read_text(path, max_bytes=MAX_BYTES), str(path))


def parse_plan(text: str, file: str) -> Plan:
    plan = validate(Plan, parse_yaml(text, file))
    if problems := list(_matrix_problems(plan)):
        raise InputError(*problems)
    return plan


def _matrix_problems(plan: Plan) -> Iterator[Problem]:
    if sum(len(row.temperatures_c) * len(row.voltages) for row in plan.matrix) > MAX_CELLS:
        yield plan.document.problem(("matrix",), f"the matrix has more than {MAX_CELLS} cells", "Split the plan")
        return
    for name, belief in plan.planning.items():
        if belief.model_dump(exclude_none=True).keys() - {"beta", "eta_s", "at"} not in _STRESS_MODELS:
            fix = "Give `ea_ev` with `n` or `b_per_v`, or else `delta_h_ev` with `vbr`"
            yield plan.document.problem(("planning", name), f"the {name} mode has no one model of stress", fix)
    for cell in plan.cells:
        yield from _early_stop_problems(plan, cell)
        if cell.limit_a(0.0) is None and (cell.failure.rise_decades or not plan.part.needs_fuses):
            cause = "failure has no fixed limit, which the resistors and the meter's range are chosen by"
            yield plan.problem(cell, "failure", cause, "Give `failure` a `current_limit` or `insulation_resistance`")
        if cell.stop.after_s == math.inf:
            yield plan.problem(cell, "stop", "the run has no time limit", "Add `after`, such as `after: 200 h`")
        if cell.stop.after_s < cell.scan_every_s and not plan.part.needs_fuses:
            yield plan.problem(cell, "stop", "the run would stop before its first scan", "Check both units")


def _early_stop_problems(plan: Plan, cell: Cell) -> Iterator[Problem]:
    stop, ratio = cell.stop, cell.voltage_v / plan.part.rated_voltage_v
    if stop.bounds_ratio and stop.expected_beta is None:
        cause = "bounds_ratio needs the β that is expected, or a lucky fit would end the run"
        yield plan.problem(cell, "stop", cause, "Add `expected_beta`, from a pilot. Too low is safe")
    if stop.level and not (
        plan.part.needs_fuses and cell.temperature_c == _GRADING_C and 1 <= ratio <= _HIGHEST_GRADING_RATIO
    ):
        cause = f"a level is for tantalum parts at 85 °C and 1 to {_HIGHEST_GRADING_RATIO} Vr"
        yield plan.problem(cell, "stop", cause, "Remove `level`, or change the cell")
    if not (stop.bounds_ratio or stop.level) and stop.model_fields_set & {"life", "expected_beta", "min_failures"}:
        yield plan.problem(cell, "stop", "nothing says when the answer is good enough", "Add `bounds_ratio` or `level`")


SectionT = TypeVar("SectionT", bound=Section)


def _overridden(settings: SectionT, override: SectionT | None) -> SectionT:
    return settings if override is None else settings.model_copy(update=override.model_dump(exclude_unset=True))
