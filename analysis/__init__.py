"""Life statistics: tables in, frozen results out. The names below are the Python interface."""

from analysis.models.competing import Prediction
from analysis.models.life_stress import Condition, Fit, fit
from analysis.models.solver import FitError
from analysis.study import Study, analyse
from analysis.tables.life_csv import read_life_table
from analysis.tables.life_table import LifeTable

__all__ = ["Condition", "Fit", "FitError", "LifeTable", "Prediction", "Study", "analyse", "fit", "read_life_table"]
