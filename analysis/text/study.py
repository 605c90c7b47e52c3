"""Everything that `halst fit` says of a study, in order. A notebook shows the same."""

from analysis import summary
from analysis.study import Study, settings_of
from analysis.text import answers, extras
from config.text_table import TextTable


def tables_of(study: Study, time_unit: str = "h") -> list[TextTable]:
    return [
        summary.model_table(study, time_unit),
        summary.bounds_table(study, time_unit),
        *([summary.cell_table(study, time_unit)] if len(study.cells) > 1 else []),
        extras.profile_table(study),
        *extras.check_tables(study, every_cell=False),
        *summary.outlook_tables(study),
        summary.mission_table(study, with_levels=False),
        extras.phase_table(study),
        extras.burn_in_table(study),
        *extras.sensitivity_tables(study),
    ]


def notes_of(study: Study) -> list[str]:
    """The warnings come first."""
    confidence, outlooks = settings_of(study).confidence, (*study.predictions, *study.verifications)
    ceilings = [sentence for each in outlooks if (sentence := answers.ceiling(each, confidence))]
    has_no_failures = study.overall is not None and study.overall.has_no_failures
    limits = answers.answers(study, with_levels=False) if has_no_failures else answers.floors(study)
    return [*study.notes, *limits, *ceilings]
