"""Shows a matrix's progress. It follows the journal from its own thread, so a stuck terminal delays no scan."""

import contextlib
import queue
import threading
from pathlib import Path
from typing import Self

from rich.progress import BarColumn, Progress, TaskID, TextColumn

from config.quantities import format_duration
from daq.cli import output
from daq.journal.database import JournalError
from daq.journal.reader import JournalReader
from daq.journal.records import Event, Kind, RunRecord, State
from daq.results.records import describe

_REFRESH_S = 0.25


class Follower:
    """`every_event` prints each event. Without it, only warnings and the end of each run are printed."""

    def __init__(self, folder: Path, run_ids: list[int], *, every_event: bool) -> None:
        self._folder = folder
        self._run_ids = run_ids
        self._every_event = every_event
        self._messages: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="progress", daemon=True)
        console = output.console(stderr=True)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TextColumn("{task.fields[detail]}", markup=False),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not console.is_terminal,
        )
        self._bar_of: dict[int, TaskID] = {}

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join(timeout=10)

    def say(self, message: str) -> None:
        self._messages.put(message)

    def _follow(self) -> None:
        # A closed terminal or an unreadable journal ends the display. The run reports its own troubles.
        with contextlib.suppress(OSError, JournalError), JournalReader(self._folder) as journal, self._bars:
            runs = {run.id: RunRecord(run.id, run.header) for run in journal.runs(self._run_ids)}
            cursor, finishing = 0, False
            while not finishing:
                finishing = self._done.wait(_REFRESH_S)
                messages = [self._messages.get() for _ in range(self._messages.qsize())]
                for event in journal.events_after(cursor):
                    cursor = event.number
                    if run := runs.get(event.run_id):
                        run.apply([event])
                        run.last_scan = journal.last_scan(run.id)
                        self._print(run, event)
                for message in messages:
                    self._bars.console.print(message, style="bold")
                for run in runs.values():
                    self._draw(run, journal)
                self._bars.refresh()

    def _print(self, run: RunRecord, event: Event) -> None:
        sentence = describe(event)
        ending = event.kind == Kind.STATE and run.state.is_final
        if ending and run.scans:
            sentence = f"{sentence} ({_tally(run)})"
        if sentence and (self._every_event or ending or event.kind == Kind.WARNING):
            style = "bold red" if event.kind == Kind.WARNING or (ending and run.state is State.ERROR) else None
            self._bars.console.print(f"Run {run.id} ({run.condition}) {sentence}", style=style)

    def _draw(self, run: RunRecord, journal: JournalReader) -> None:
        if run.state.is_final or run.state in (State.QUEUED, State.AWAITING_LOAD):
            if run.id in self._bar_of:
                self._bars.remove_task(self._bar_of.pop(run.id))
            return
        if run.id not in self._bar_of:
            name = f"Run {run.id} of {self._run_ids[-1]} ({run.condition})"
            self._bar_of[run.id] = self._bars.add_task(name, total=1, detail="")
        run.last_scan = journal.last_scan(run.id)
        done = max(len(run.outcomes) / len(run.parts), run.stress_s / run.assignment["stop_after_s"])
        detail = _tally(run) if run.state is State.RUNNING else run.state
        self._bars.update(self._bar_of[run.id], completed=done, detail=detail)


def _tally(run: RunRecord) -> str:
    return f"{run.count(Kind.FAILED)} of {len(run.parts)} failed in {format_duration(run.stress_s)}"
