"""Tells a fault of the fuse monitor's wiring from blown fuses. `modules` has the input module of each position."""

from collections import defaultdict
from collections.abc import Sequence

# This many fuses on one module do not all blow between two polls. More may in a ramp, or in a gap.
_TOO_MANY_AT_ONCE = 4
_TOO_MANY_IN_A_RAMP = 8
_TOO_MANY_MENDED = 2


def module_all_blown(
    blown: Sequence[bool], modules: Sequence[int], alive: Sequence[int], *, just_ramped: bool
) -> int | None:
    """A module on which too many living positions read blown at once."""
    too_many = _TOO_MANY_IN_A_RAMP if just_ramped else _TOO_MANY_AT_ONCE
    for module, positions in _by_module(alive, modules).items():
        if len(positions) >= too_many and all(blown[position] for position in positions):
            return module
    return None


def module_mended(blown: Sequence[bool], modules: Sequence[int], were_blown: Sequence[int]) -> int | None:
    """A module on which all the fuses that had blown read whole again."""
    for module, positions in _by_module(were_blown, modules).items():
        if len(positions) >= _TOO_MANY_MENDED and not any(blown[position] for position in positions):
            return module
    return None


def _by_module(positions: Sequence[int], modules: Sequence[int]) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for position in positions:
        groups[modules[position]].append(position)
    return groups
