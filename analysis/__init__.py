"""Life statistics: tables in, frozen results out. The names below are the Python interface."""

from analysis import neighbours as _neighbours  # noqa: F401
from analysis.bounds.estimates import Estimate
from analysis.models.errors import FitError
from analysis.models.life_stress import Fit, fit
from analysis.models.prediction import Prediction, predict
from analysis.study import Study, analyse
from analysis.tables.conditions import Condition
from analysis.tables.life_file import read_life_table
from analysis.tables.life_table import LifeTable
from config.tables.layout import TableWarning

__all__ = [
    "Condition",
    "Estimate",
    "Fit",
    "FitError",
    "LifeTable",
    "Prediction",
    "Study",
    "TableWarning",
    "analyse",
    "fit",
    "predict",
    "read_life_table",
]
