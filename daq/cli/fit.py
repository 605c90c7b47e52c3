"""`halst fit`, and the options that it shares with `halst report` and `halst diagnose`."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis import Condition, LifeTable, Study, summary
from analysis.bounds.estimates import METHODS, RECOMMENDED
from analysis.models.distributions import DISTRIBUTIONS
from analysis.models.stress import MODELS
from analysis.report.content import lone_condition
from analysis.study import Settings, settings_of, study_of
from analysis.tables.life_file import LifeFile, read_life_file
from analysis.text import answers
from config.tables.options import TableOptions
from daq.cli import arguments, output
from daq.cli.answer import show

MAX_REPEATS = 100


@dataclass(frozen=True)
class Question:
    """What the options ask of a life table."""

    model: str | None
    at: Sequence[arguments.Stresses]
    settings: Settings

    def conditions(self, rated_voltage_v: float | None = None) -> list[Condition]:
        return [each.condition(rated_voltage_v) for each in self.at]


def parse_question(
    model: str | None,
    at: Sequence[str] | None,
    distribution: str,
    confidence: str,
    bounds: str = RECOMMENDED,
    percents: Sequence[float] | None = None,
    missions: Sequence[str] | None = None,
) -> Question:
    for option, values in (("--at", at), ("--b-life", percents), ("--mission", missions)):
        if len(values or ()) > MAX_REPEATS:
            arguments.refuse(option, f"is given more than {MAX_REPEATS} times", "Split the command")
    settings = Settings(
        arguments.choice("--distribution", distribution, tuple(DISTRIBUTIONS)),
        arguments.choice("--bounds", bounds, METHODS),
        arguments.confidence(confidence),
        tuple(dict.fromkeys(arguments.within("--b-life", each, 0, 100) for each in percents or ())),
        tuple(dict.fromkeys(arguments.hours("--mission", each) for each in missions or ())),
    )
    chosen = None if model is None else arguments.choice("--model", model, tuple(MODELS))
    return Question(chosen, [arguments.stresses("--at", each) for each in at or ()], settings)


def show_fit(path: Path, options: TableOptions, question: Question, as_json: bool) -> None:
    file, at = read_lives(path, options), question.conditions()
    if not at and (question.settings.percents or question.settings.missions_h):
        at = [lone_condition(file.table) or arguments.refuse("--at", "is missing", "Say where life is wanted")]
    study = study_file(path, file.table, question.model, at, question.settings)
    if study.overall is None or any(not summary.lives_of(outlook) for outlook in study.predictions):
        causes = [note for note in study.notes if note.startswith(("No fit of all", "No prediction"))]
        causes += answers.floors(study)[:20] if study.overall is None else []
        output.console(stderr=True).print(str(file.reading))
        arguments.refuse(str(path), " ".join(causes).rstrip("."), "Add data, or change --model or --at")
    confidence, outlooks = settings_of(study).confidence, (*study.predictions, *study.verifications)
    notes = [*study.notes, *answers.floors(study)]
    notes += [sentence for each in outlooks if (sentence := answers.ceiling(each, confidence))]
    if as_json:
        show(as_json, summary.as_json(study), [], notes, file.reading)
        return
    tables = [summary.model_table(study, file.time_unit), summary.bounds_table(study, file.time_unit)]
    tables += [summary.cell_table(study, file.time_unit)] if len(study.cells) > 1 else []
    tables += [*summary.outlook_tables(study), summary.mission_table(study, with_levels=False)]
    show(as_json, {}, tables, notes, file.reading)


def read_lives(path: Path, options: TableOptions) -> LifeFile:
    file = read_life_file(path, options)
    if not file.table.verification.all():
        return file
    # With nothing to verify, these are simply the lives to fit.
    return dataclasses.replace(file, table=dataclasses.replace(file.table, verification=~file.table.verification))


def study_file(path: Path, table: LifeTable, model: str | None, at: Sequence[Condition], settings: Settings) -> Study:
    with arguments.refusing(str(path), "Give set points, not readings, as stresses"):
        return study_of(table, model, at, settings)
