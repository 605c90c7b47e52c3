"""Recognises a channel that was computed from others: their sum, mean or extreme, or a statistic of one of them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from config.tables.values import Floats

_FEWEST_ROWS = 4
_MOST_ROWS = 60
_MOST_SUSPECTS = 12
# A supply's own meter differs from the sum of the parts by this much. A computed column differs only by rounding.
_MEASURED_WITHIN = 0.03
_COMPUTED_WITHIN = 0.002
_ROWS_THAT_MATCH = 0.9


@dataclass(frozen=True)
class Derivation:
    """`is_proven` says that the others move in different ways, so the match cannot be chance."""

    what: str
    is_proven: bool


def derivation_of(column: int, currents: Floats, rounding: Floats, suspects: Sequence[int]) -> Derivation | None:
    """`currents` has a column for each channel. Other `suspects` may be derived too, and so be no term of this one."""
    rows = np.flatnonzero(np.isfinite(currents[:, column]))
    # Evenly spread, and with the highest, in which a failure shows.
    rows = np.union1d(rows[:: len(rows) // _MOST_ROWS + 1], rows[np.argsort(currents[rows, column])[-3:]])
    own, matrix = currents[rows, column], currents[rows]
    whole = ~np.isinf(matrix).any(axis=1)
    own, matrix = own[whole], np.nan_to_num(matrix[whole])
    if len(own) < _FEWEST_ROWS or not own.any():
        return None
    others = [each for each in range(currents.shape[1]) if each != column]
    rivals = [each for each in suspects if each != column]
    unproven = None
    for left_out in _subsets(rivals):
        members = [each for each in others if each not in left_out]
        if len(members) < 2:
            continue
        is_likely = len(left_out) in (0, len(rivals))
        for what, is_clear in _matches(
            own, matrix[:, members], rounding[column] + rounding[members].sum(), thorough=is_likely
        ):
            if is_clear and _move_apart(matrix[:, members]):
                return Derivation(what, is_proven=True)
            unproven = unproven or (Derivation(what, is_proven=False) if is_likely else None)
    return unproven


def follows(own: Floats, other: Floats, *, loosely: bool) -> bool:
    """Whether one channel moves with another, as its minimum, maximum or scatter does."""
    both = np.isfinite(own) & np.isfinite(other) & (own > 0) & (other > 0)
    if both.sum() < _FEWEST_ROWS:
        return False
    logs, gaps = np.log(other[both]), np.log(own[both] / other[both])
    is_near = bool(np.abs(gaps).max() < 0.06 and (gaps.min() >= 0 or gaps.max() <= 0))
    # A scatter is far smaller than its channel, and noisier.
    if np.median(gaps) < -3 and gaps.std() < 0.15 and (logs.std() < 0.05 or gaps.std() < 0.7 * logs.std()):
        return True
    if np.ptp(logs) < 0.1:
        return loosely and is_near
    if np.ptp(gaps) > 0.15 * np.ptp(logs):
        return False
    # Two parts may age at the same pace, but they do not fail in the same scan.
    jumps_with_it = np.abs(np.diff(logs)).max() > 1
    return bool(loosely or jumps_with_it or (is_near and np.ptp(gaps) < 0.02 * np.ptp(logs)))


def _subsets(rivals: Sequence[int]) -> Iterator[tuple[int, ...]]:
    yield ()
    yield tuple(rivals)
    for size in range(1, 4 if len(rivals) <= _MOST_SUSPECTS // 2 else 3 if len(rivals) <= _MOST_SUSPECTS else 1):
        yield from itertools.combinations(rivals, size)


def _matches(own: Floats, members: Floats, rounding: float, *, thorough: bool) -> Iterator[tuple[str, bool]]:
    """What `own` equals, and whether it also moves far more than it departs from that."""

    def equals(other: Floats, within: float) -> bool:
        return bool(np.mean(np.abs(own - other) <= within * own + rounding) >= _ROWS_THAT_MATCH)

    total, spread = members.sum(axis=1), float(np.ptp(own))
    # A bleed resistor adds a steady current of its own.
    extra = max(float(np.median(own - total)), 0.0)
    if equals(total, _MEASURED_WITHIN):
        yield "the sum", spread > 5 * float(np.median(np.abs(own - total))) + 2 * rounding
    elif equals(total + extra, _MEASURED_WITHIN / 3) and spread > 0.5 * float(np.median(own)):
        yield "the sum", True
    statistics = {"the mean": total / members.shape[1]}
    if thorough:
        statistics |= {"the highest": members.max(axis=1), "the lowest": members.min(axis=1)}
        statistics |= {"the median": np.median(members, axis=1), "the scatter": members.std(axis=1, ddof=1)}
    for what, other in statistics.items():
        # If it always equals the same channel, either could be the copy.
        is_copy = (
            any(equals(member, _COMPUTED_WITHIN) for member in members.T) if equals(other, _COMPUTED_WITHIN) else None
        )
        if is_copy is not None:
            yield what, not is_copy and spread > 20 * (_COMPUTED_WITHIN * float(np.median(own)) + rounding)


def _move_apart(members: Floats) -> bool:
    """Whether the channels are more than one curve at several heights."""
    centred = members - members.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    moves = sizes > 0.01 * np.linalg.norm(members, axis=0)
    if moves.sum() < 2:
        # One channel that moves beside steady ones does as well.
        return bool(moves.sum() == 1)
    weights = np.linalg.svd(centred[:, moves] / sizes[moves], compute_uv=False)
    return bool(weights[1] > 0.05 * weights[0])
