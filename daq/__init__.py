"""Acquisition: checks a plan, runs it on instruments, detects failures and keeps the journal."""

import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from daq.recordings.arrays import Traces, load_traces

__all__ = ["Traces", "load_traces"]

# Only the daemon writes a log.
logging.getLogger(__name__).addHandler(logging.NullHandler())


def _require_our_own_packages() -> None:
    from daq.cli.launch import modules_in_the_way

    for found in modules_in_the_way():
        raise ImportError(
            f"{found} is in the way of halst's package of that name. Rename it, or work in another folder."
        )


def __getattr__(name: str) -> Any:
    # On first use, so that no command waits for NumPy and SQLAlchemy unless it needs them.
    if name not in __all__:
        raise AttributeError(f"module 'daq' has no attribute {name!r}")
    _require_our_own_packages()
    from daq.recordings import arrays

    return getattr(arrays, name)
