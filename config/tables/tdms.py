"""LabVIEW's binary TDMS files, through the optional package npTDMS. A group of channels is one table."""

import contextlib
import logging
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from config.problems import InputError, Problem, quote, suggest
from config.tables.delimited import Row
from config.tables.headings import parse_heading
from config.tables.source import Progress, Source, sample_runs
from config.tables.vocabulary import Topic

MARK = b"TDSm"
_CELLS_AT_ONCE = 100_000


class TdmsSource(Source):
    """A waveform's time is not stored, so it gets a column made from its start and step."""

    def __init__(self, path: Path, group: str | None) -> None:
        self._path = path
        with self._opened() as file:
            groups = {each.name: each for each in file.groups() if any(map(len, each.channels()))}
            self._group = _chosen(list(groups), group, str(path))
            channels = [each for each in groups[self._group].channels() if len(each)]
            self._length = max(map(len, channels))
            # A channel's name, and for a column of times also its start and step in seconds.
            self._columns: list[tuple[str, tuple[float, float] | None]] = []
            headings, bases = [], _time_bases(channels)
            for index, channel in enumerate(channels):
                if bases and (index == 0 or len(set(bases)) > 1):
                    self._columns.append((channel.name, bases[index]))
                    headings.append("Time (s)")
                self._columns.append((channel.name, None))
                unit = channel.properties.get("unit_string")
                has_own = parse_heading(channel.name).unit
                headings.append(f"{channel.name} ({unit})" if unit and not has_own else channel.name)
            is_cut = file.file_status.incomplete_final_segment
        super().__init__((1, headings), decimal=".")
        if is_cut:
            self.note("The file was cut short. Its last readings may be missing.")

    def rows(self, progress: Progress = lambda share: None) -> Iterator[Row]:
        step = _CELLS_AT_ONCE // len(self._columns) + 1
        for row in self._rows(range(at, min(at + step, self._length)) for at in range(0, self._length, step)):
            yield row
            if row[0] % step == 0:
                progress(row[0] / self._length)

    def sample(self, count: int) -> list[Row]:
        return list(self._rows(sample_runs(self._length, count)))

    def _rows(self, runs: Iterable[range]) -> Iterator[Row]:
        with self._opened() as file:
            group = file[self._group]
            for run in runs:
                columns = []
                for name, base in self._columns:
                    stop = self._length if len(self._columns) == len(group) + 1 else len(group[name])
                    held = range(run.start, min(run.stop, stop))
                    values = group[name][run.start : run.stop] if base is None else base[0] + base[1] * np.array(held)
                    columns.append([*map(str, values.tolist()), *[""] * (len(run) - len(values))])
                yield from zip(range(run.start + 2, run.stop + 2), map(list, zip(*columns, strict=True)), strict=True)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            from nptdms import TdmsFile
            from nptdms.log import log_manager
        except ImportError:
            cause, fix = "is a TDMS file, which needs the package npTDMS", "Install it with pip install 'halst[tdms]'"
            raise InputError(Problem(str(self._path), None, cause, fix)) from None
        # It would print its own warnings. What matters in them becomes a note.
        log_manager.set_level(logging.ERROR)
        try:
            with self._path.open("rb") as stream, TdmsFile.open(stream) as file:
                yield file
        except (ValueError, KeyError, EOFError, NotImplementedError, struct.error, MemoryError) as error:
            cause = f"is a TDMS file that cannot be read ({quote(error)})"
            raise InputError(Problem(str(self._path), None, cause, "Export it from LabVIEW as CSV")) from None


def _chosen(groups: list[str], wanted: str | None, file: str) -> str:
    if not groups:
        raise InputError(Problem(file, None, "is a TDMS file without readings", "Check that this is the right file"))
    if wanted is None and len(groups) > 1:
        cause = f"has channels in the groups {', '.join(map(quote, groups[:20]))}"
        raise InputError(Problem(file, None, cause, "Name one with --sheet"))
    if wanted is not None and wanted not in groups:
        raise InputError(Problem(file, None, f"has no group {quote(wanted)}", suggest(wanted, groups)))
    return wanted or groups[0]


def _time_bases(channels: list[Any]) -> list[tuple[float, float]]:
    """The start and step of each waveform. There are none if a channel holds the time, or one is no waveform."""
    properties = [each.properties for each in channels]
    has_time = any(each.dtype.kind == "M" or parse_heading(each.name).says(Topic.TIME) for each in channels)
    # A step of 1 with one sample at a time is LabVIEW's default for single values, whenever they were written.
    if has_time or any((each.get("wf_increment", 1), each.get("wf_samples", 1)) == (1, 1) for each in properties):
        return []
    if not all("wf_increment" in each for each in properties):
        return []
    starts = [each.get("wf_start_time", np.datetime64(0, "s")) for each in properties]
    offsets_s = [float((start - min(starts)) / np.timedelta64(1, "s")) for start in starts]
    return [
        (offset_s + each.get("wf_start_offset", 0.0), each["wf_increment"])
        for offset_s, each in zip(offsets_s, properties, strict=True)
    ]
