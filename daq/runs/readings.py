"""A sweep in the form in which it is stored and judged."""

import math

import numpy as np
from numpy.typing import NDArray

from daq.runs.context import Run
from drivers.roles import Overload

_INFINITY_OF = {Overload.POSITIVE: math.inf, Overload.NEGATIVE: -math.inf}


async def sweep(run: Run) -> NDArray[np.float32]:
    """Rounded as the journal rounds them, so that a run read back gives the same findings."""
    readings = await run.monitor.sweep(run.placement.monitor_setup)
    return np.array([_INFINITY_OF[each] if isinstance(each, Overload) else each for each in readings], np.float32)


def for_event(current_a: float) -> float | str:
    return current_a if math.isfinite(current_a) else "overload"
