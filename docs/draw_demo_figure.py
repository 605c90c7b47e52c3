"""Draws the README's figure from the journal that `make demo` leaves."""

from pathlib import Path

from matplotlib.figure import Figure

from analysis.report import figures
from daq.journal.reader import JournalReader
from daq.results.matrix import matrix_report

with JournalReader(Path("halst-demo/halst-data")) as journal:
    report = matrix_report(journal, journal.runs())
with figures.style():
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    figures.draw_traces(left, report.boards[3])
    figures.draw_comparison(right, report.study.verifications[0])
    figure.savefig(Path(__file__).with_name("demo.png"), dpi=140, metadata={"Software": None})
