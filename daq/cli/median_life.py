"""`halst median-life`."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from analysis.methods.median_groups import GroupFit, fit_group, medians_of_lives
from analysis.methods.median_life import MIN_FAILURES
from analysis.tables.median_table import MedianTable, holds_median_lives, read_median_table
from analysis.text import median_life as text
from config.tables.options import TableOptions
from config.tables.table import Table
from daq.cli import arguments
from daq.cli.answer import show
from daq.cli.fit import read_lives
from daq.cli.question import Question


def show_median_life(path: Path, options: TableOptions, question: Question, as_json: bool) -> None:
    distribution, confidence = question.settings.distribution, question.settings.confidence
    table = _read(path, options, distribution)
    fits = [fit_group(group, question.conditions, confidence) for group in table.groups]
    _require_answers(path, fits)
    tables = text.tables(table, fits, distribution, confidence)
    show(as_json, text.as_json(table, fits, confidence), tables, text.notes(table, fits), table.reading)


def _read(path: Path, options: TableOptions, distribution: str) -> MedianTable:
    if holds_median_lives(Table(path, options, None)):
        return read_median_table(path, options)
    file = read_lives(path, options)
    with arguments.refusing(str(path), "Give one set point for each stress of a cell, or use `halst fit`"):
        return dataclasses.replace(medians_of_lives(file.table, path.stem, distribution), reading=file.reading)


def _require_answers(path: Path, fits: Sequence[GroupFit]) -> None:
    """A group that has no answer gets only a note, as long as another has one."""
    if not (fitted := [each for each in fits if each.fit]):
        is_counted = any(cell.parts for cell in fits[-1].group.cells)
        fix = f"Add cells with {MIN_FAILURES} failures or more" if is_counted else "Add cells at other stresses"
        arguments.refuse(str(path), f"No fit of {fits[-1].group.name}: {fits[-1].refusal}", fix)
    for lives in zip(*(each.predictions for each in fitted), strict=True):
        if not any(each.life_h for each in lives):
            arguments.refuse("--at", lives[0].refusal, "Give each stress that was varied, and leave out the others")
