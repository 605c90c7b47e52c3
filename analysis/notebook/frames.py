"""Results as pandas or Polars frames. Neither library is needed until it is asked for."""

import importlib
from typing import Any

from analysis.notebook.records import tables_of
from config.problems import quote


def as_frame(result: object, name: str | None, library: str) -> Any:
    tables = tables_of(result)
    if name is not None and name not in tables:
        raise ValueError(f"There is no table {quote(name)}. Use one of: {', '.join(tables)}.")
    try:
        frames = importlib.import_module(library)
    except ModuleNotFoundError:
        raise ImportError(f"{library} is not installed. Install it with `pip install {library}`.") from None
    records = tables[name or next(iter(tables))]()
    return frames.DataFrame({key: [record[key] for record in records] for key in (records[0] if records else ())})
