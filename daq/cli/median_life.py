"""`halst median-life`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis import FitError, cautions
from analysis.methods.median_life import MIN_FAILURES, fit_median_lives, median_of
from analysis.tables.part_tables import read_part_table
from analysis.text.formats import format_bounds, format_life, level_text, number, plain
from config.problems import InputError, Problem
from config.tables.kinds import headings_suit
from config.tables.layout import Reading
from config.tables.options import TableOptions
from config.tables.roles import Kind
from config.tables.table import Table
from config.text_table import TextTable
from daq.cli import arguments
from daq.cli.answer import show
from daq.cli.fit import Question, read_lives, study_file


@dataclass(frozen=True)
class _Cell:
    temperature_c: float | None
    voltage_v: float | None
    t50_h: float | None
    parts: int | None = None
    failures: int | None = None
    rated_v: float | None = None


def show_median_life(path: Path, options: TableOptions, question: Question, as_json: bool) -> None:
    cells_of, reading, notes = _read_cells(path, options, question)
    confidence, parts, fits, lives = question.settings.confidence, [], [], []
    for name, cells in cells_of.items():
        entry: dict[str, Any] = {"part": name, "cells": cells}
        parts.append(entry)
        points = np.array([(each.temperature_c, each.voltage_v, each.t50_h) for each in cells], float).reshape(-1, 3)
        celsius, volts, t50s_h = points[np.isfinite(points).all(axis=1)].T
        try:
            fit = fit_median_lives(celsius, volts, t50s_h)
        except FitError as error:
            notes.append(f"No fit of {name}: {error}.")
            continue
        if min(fit.n, fit.ea_ev) < 0:
            notes.append(f"In the fit of {name}, life rises with stress. Do not predict from it.")
        entry |= {key: getattr(fit, key) for key in ("a_h", "n", "ea_ev", "r_squared", "adjusted_r_squared")}
        entry["predictions"] = []
        tested = {"temperature_c": (celsius.min(), celsius.max()), "voltage_v": (volts.min(), volts.max())}
        slopes = [f"{fit.n:.3f}", f"{fit.ea_ev:.4f}", f"{fit.r_squared:.4f}", f"{fit.adjusted_r_squared:.4f}"]
        fits.append([name, str(fit.cells), number(fit.a_h), *slopes])
        for at in question.conditions(cells[0].rated_v):
            with arguments.refusing("--at", "Write it like 135C,72V"):
                life = fit.t50_h(at, confidence)
            warnings = [*cautions.of_distance(tested, at, life.value / t50s_h.max())]
            notes += [f"{name}: {each}" for each in (*warnings, *cautions.of_phase_change(tested["temperature_c"], at))]
            entry["predictions"].append(plain(at) | {"t50_h": life.value, "t50_bounds_h": (life.low, life.high)})
            lives.append([name, str(at), format_life(life.value), format_bounds((life.low, life.high), life.value)])
    if not fits:
        arguments.refuse(str(path), notes[-1].rstrip("."), f"Add cells with {MIN_FAILURES} failures or more")
    counted = [
        [
            number(each.temperature_c),
            number(each.voltage_v),
            f"{each.failures} of {each.parts}",
            format_life(each.t50_h) if each.t50_h else "too few failures",
        ]
        for cells in cells_of.values()
        for each in cells
        if each.parts
    ]
    tables = [
        TextTable(f"Each cell's {question.settings.distribution} fit", ["°C", "V", "Failed", "t50"], counted, 0),
        TextTable("t50 = A·V⁻ⁿ·exp(Ea/kT)", ["Part", "Cells", "A (h)", "n", "Ea (eV)", "R²", "Adjusted"], fits),
        TextTable("Median life", ["Part", "Condition", "t50", f"{level_text(confidence)} bounds"], lives, 2),
    ]
    show(as_json, {"parts": parts}, tables, notes, reading)


def _read_cells(
    path: Path, options: TableOptions, question: Question
) -> tuple[dict[str, list[_Cell]], Reading, list[str]]:
    if _holds_medians(path, options):
        cells_of: dict[str, list[_Cell]] = {}
        part_rows, reading = read_part_table(Table(path, options, Kind.MEDIAN_LIFE), Kind.MEDIAN_LIFE)
        # Merged cells name a part in its first row only, and the rest would pool into one fit.
        for key in ("part", "lot"):
            if 0 < len(unnamed := [row.line for row in part_rows if not row.values.get(key)]) < len(part_rows):
                raise InputError(
                    Problem(str(path), unnamed[0], f"the row names no {key}", f"Give the {key} in every row")
                )
        for row in part_rows:
            cell = _Cell(
                row.values["temperature_c"],
                row.values["voltage_v"],
                row.values["t50_h"],
                rated_v=row.values.get("rated_v"),
            )
            name = ", lot ".join(filter(None, (row.values.get("part"), row.values.get("lot"))))
            cells_of.setdefault(name or path.stem, []).append(cell)
        return cells_of, reading, []
    file = read_lives(path, options)
    cells = [
        _Cell(
            each.condition.temperature_c, each.condition.voltage_v, median_of(each.overall), rows.parts, rows.failures
        )
        for each in study_file(path, file.table, None, [], question.settings).cells
        if not each.verification and (rows := each.table)
    ]
    notes = ["Verification cells are left out."] * bool(file.table.verification.any())
    notes += ["All failure modes are pooled, which can overstate life."] * (len(file.table.modes) > 1)
    return {path.stem: cells}, file.reading, notes


def _holds_medians(path: Path, options: TableOptions) -> bool:
    sample = Table(path, options, None)
    is_named = any(role.strip().startswith("t50") for role in options.roles.values())
    return is_named or sample.saved_kind is Kind.MEDIAN_LIFE or headings_suit(sample.headings, Kind.MEDIAN_LIFE)
