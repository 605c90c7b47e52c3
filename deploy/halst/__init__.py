"""Capacitor life testing. `halst.fit(data).plot()` goes from a file or a data frame to a fit and its plot."""

# The build installs this folder as the package `halst`. The code is in `analysis` and `daq`.

import sys as _sys
import typing as _typing
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path


def _require_our_own(package: str, module: str) -> None:
    """Our packages have common names, and Python takes a user's own `analysis.py` first."""
    loaded = _sys.modules.get(package)
    found = getattr(loaded, "__file__", None) if loaded else getattr(_find_spec(package), "origin", None)
    if found and not (_Path(found).parent.name == package and (_Path(found).parent / module).exists()):
        raise ImportError(
            f"{found} is in the way: halst has a package of its own named {package!r}, and Python finds this one "
            "first. Rename it, or work in another folder. In a notebook, restart the kernel afterwards."
        )


_require_our_own("analysis", "displayed.py")

from analysis.notebook.api import *  # noqa: E402, F403
from analysis.notebook.api import __all__ as __all__  # noqa: E402


def __getattr__(name: str) -> _typing.Any:
    # On first use, because these need the database's libraries.
    if name not in ("Traces", "load_traces"):
        raise AttributeError(f"module 'halst' has no attribute {name!r}")
    _require_our_own("daq", "clock.py")
    import daq

    return getattr(daq, name)
