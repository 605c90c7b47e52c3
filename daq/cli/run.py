"""`halst run`."""

import asyncio
import os
import re
from pathlib import Path

from analysis import summary
from config.problems import InputError, Problem
from daq.cli import keyboard, output
from daq.cli.matrix import run_matrix
from daq.cli.progress import Follower
from daq.cli.station import run_json
from daq.clock import Clock
from daq.journal.reader import JournalReader
from daq.journal.records import State
from daq.planning.check import check_files
from daq.results.matrix import matrix_report
from daq.runs.context import Run, RunError


def run_plan(plan_path: Path, bench_path: Path, only_cells: list[int], as_json: bool) -> bool:
    """Return whether every run finished."""
    cells = check_files(plan_path, bench_path).passed()
    if unknown := [number for number in only_cells if not 1 <= number <= len(cells)]:
        raise InputError(Problem("--cell", None, f"the plan has no cell {unknown[0]}", f"Give 1 to {len(cells)}"))
    cells = [cells[number - 1] for number in only_cells] or cells
    plan, folder = cells[0].placements[0].plan, cells[0].placements[0].bench.data_folder
    clock = Clock()
    run_ids = clock.run(run_matrix(cells, clock, _TerminalOperator(), every_event=True))

    with JournalReader(folder) as journal:
        matrix = [run for run in journal.runs() if run.header.plan_name == plan.name]
        runs = [run for run in matrix if run.id in run_ids]
        report = matrix_report(journal, matrix) if any(run.scans for run in runs) else None
    # The last run's id keeps this report from replacing an earlier one.
    stem = re.sub(r"[^\w-]+", "_", plan.name)[:50]
    report_path = folder / "reports" / f"{stem}-{run_ids[-1]}.html"
    if report:
        from daq.cli.report import save_report

        save_report(report, report_path)
    if as_json:
        output.print_json({"runs": [run_json(run) for run in runs], "report": str(report_path) if report else None})
    elif report:
        for table in summary.outlook_tables(report.study):
            output.print_table(table)
        print(*report.study.notes, f"Report: {report_path}", sep="\n")
    return all(run.state is State.FINISHED for run in runs)


class _TerminalOperator:
    def __init__(self) -> None:
        self._lines: asyncio.Queue[str | None] = asyncio.Queue()
        self._turn = asyncio.Lock()
        self._listening = self._ended = False

    async def __call__(self, run: Run, follower: Follower) -> None:
        if not self._listening:
            loop = asyncio.get_running_loop()
            keyboard.listen(lambda line: loop.call_soon_threadsafe(self._lines.put_nowait, line))
            self._listening = True
        bench, board = run.placement.bench, run.placement.board_name
        # With several boards, a bare Enter meant for one could put bias on another.
        by_name = len(bench.boards) > 1
        prompt = f"Load board {board} with fresh parts for {run.placement.cell.label}"
        if neighbours := bench.neighbours(board):
            prompt += f", and take out {', '.join(neighbours)}, which would get its heat or bias"
        prompt += f". Then {f'type {board} and ' if by_name else ''}press Enter to apply bias."
        async with self._turn:
            # A key pressed during the last run must not put bias on a board that someone is about to handle.
            while os.isatty(0) and not self._lines.empty():
                self._ended |= self._lines.get_nowait() is None
            while not self._ended:
                follower.say(prompt)
                line = await self._lines.get()
                self._ended = line is None
                if line is not None and (line == board or not by_name):
                    return
        raise RunError(f"Nobody can confirm that board {board} is loaded. Run halst in a terminal.")
