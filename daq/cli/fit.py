"""`halst fit`, and the options that it shares with `halst report`."""

import dataclasses
import re
from pathlib import Path

from analysis import Condition, FitError, Study, analyse, summary
from analysis.models.life_stress import MODELS
from analysis.tables.life_csv import LifeFile, read_life_file
from config import quantities
from config.problems import BadValueError, InputError, Problem, quote, suggest
from daq.cli import output


def show_fit(path: Path, model: str | None, at: list[str], decimal: str | None, as_json: bool) -> None:
    file, study = study_file(path, model, at, decimal)
    if study.overall is None or any(not summary.lives_of(outlook) for outlook in study.predictions):
        cause = " ".join(note for note in study.notes if note.startswith(("No fit of all", "No prediction")))
        raise InputError(Problem(str(path), None, cause.rstrip("."), "Add data, or change --model or --at"))
    notes = [*file.notes, *study.notes]
    if as_json:
        output.print_json(summary.as_json(study) | {"notes": notes})
        return
    output.print_table(summary.model_table(study, file.time_unit))
    if len(study.cells) > 1:
        output.print_table(summary.cell_table(study, file.time_unit))
    for table in summary.outlook_tables(study):
        output.print_table(table)
    for note in notes:
        output.console().print(note)


def study_file(path: Path, model: str | None, at: list[str], decimal: str | None) -> tuple[LifeFile, Study]:
    model, conditions = parse_model(model), [parse_condition(text) for text in at]
    if decimal not in (None, ".", ","):
        raise InputError(Problem("--decimal", None, f"{quote(decimal)} is not a decimal mark", "Give . or ,"))
    file = read_life_file(path, decimal=decimal)
    table = file.table
    if table.verification.all():
        # With nothing to verify, these are simply the lives to fit.
        table = dataclasses.replace(table, verification=~table.verification)
    try:
        return file, analyse(table, model=model, at=conditions)
    except FitError as error:
        raise InputError(Problem(str(path), None, str(error), "Give set points, not readings, as stresses")) from None


def parse_model(model: str | None) -> str | None:
    if model is not None and model.lower() not in MODELS:
        raise InputError(Problem("--model", None, f"{quote(model)} is not a model", suggest(model, MODELS)))
    return model and model.lower()


def parse_condition(text: str) -> Condition:
    stresses: dict[str, float] = {}
    try:
        # A comma between digits is a decimal mark.
        for item in re.split(r"(?<!\d),|,(?!\d)|;|(?<=[CKFV]) +(?=\d)", text.strip()):
            is_voltage = "v" in item.lower().replace("kelvin", "")
            stress = "voltage_v" if is_voltage else "temperature_c"
            value = quantities.VOLT.parse(item) if is_voltage else quantities.parse_celsius(item)
            if stress in stresses or value <= (0 if is_voltage else -quantities.KELVIN_AT_0_C):
                raise BadValueError(f"{quote(item)} is repeated or impossible", "")
            stresses[stress] = value
    except BadValueError as error:
        raise InputError(Problem("--at", None, error.cause, "Write it like 135C,72V")) from None
    return Condition(**stresses)
