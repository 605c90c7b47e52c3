"""Finds the set points behind a chamber's readings of relative humidity."""

import numpy as np

from config.tables.values import Floats

# Readings that differ by less than this belong together.
_GAP_PERCENT = 4.0
# Test methods allow a chamber 5 %RH to either side.
_WIDEST_PERCENT = 10.0
_ROWS_OF_A_CELL = 3


def bands_of(percent: Floats) -> list[Floats]:
    """The readings in rising order, split wherever there is a gap between them."""
    readings = np.sort(percent[np.isfinite(percent)])
    return np.split(readings, np.flatnonzero(np.diff(readings) >= _GAP_PERCENT) + 1) if len(readings) else []


def is_steady(band: Floats) -> bool:
    return bool(np.ptp(band) <= _WIDEST_PERCENT)


def at_set_points(percent: Floats) -> Floats:
    """Each reading that is scattered about a set point becomes the mean of those readings.

    Otherwise every part would be a cell of its own, and the fit would find an effect of humidity in the scatter.
    """
    result = percent.copy()
    for band in filter(is_steady, bands_of(percent)):
        levels, rows = np.unique(band, return_counts=True)
        # 93 and 95 are both common set points.
        are_set = (levels % 1 == 0).all() and (np.diff(levels) >= 2).all() and rows.min() >= _ROWS_OF_A_CELL
        if len(levels) > 1 and not are_set:
            result[(percent >= band[0]) & (percent <= band[-1])] = round(float(band.mean()), 1)
    return result
