"""What happened on the bench, as tables and sentences for people."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime

from analysis.summary import TextTable
from config.quantities import SECONDS_PER_HOUR, format_duration, format_si
from daq.journal.records import Event, Kind, RunRecord


def run_table(runs: Sequence[RunRecord]) -> TextTable:
    rows = [
        [
            *(str(run.id), run.header.plan_name, run.condition, run.board or "", run.state),
            *(str(run.scans), f"{run.stress_s / SECONDS_PER_HOUR:.2f}", str(run.count(Kind.FAILED))),
        ]
        for run in runs
    ]
    return TextTable("Runs", ["Run", "Plan", "Cell", "Board", "State", "Scans", "Stress (h)", "Failed"], rows, 5)


def part_table(runs: Sequence[RunRecord]) -> TextTable:
    headings = [
        "Run",
        "Part",
        "Outcome",
        "Last good (h)",
        "First over (h)",
        "I0",
        "τ (h)",
        "R²",
        "Over trend",
        "Spikes",
    ]
    rows = []
    for run in (run for run in runs if run.scans):
        spikes = Counter(event.data["part"] for event in run.events if event.kind == Kind.SPIKE)
        for part in run.parts:
            cells = [str(run.id), part, *_outcome_cells(run, part)]
            rows.append([*cells, *[""] * (len(headings) - len(cells) - 1), str(spikes[part] or "")])
    return TextTable("Parts", headings, rows, 3)


def event_table(runs: Sequence[RunRecord]) -> TextTable:
    in_other_tables = (Kind.STATE, Kind.FAILED, Kind.SUSPENDED, Kind.SPIKE)
    rows = [
        [str(run.id), utc_text(event.utc_s), sentence]
        for run in runs
        for event in run.events
        if event.kind not in in_other_tables and (sentence := describe(event))
    ]
    return TextTable("Exclusions, gaps, excursions and warnings", ["Run", "UTC", "Event"], rows, 3)


def instrument_table(runs: Sequence[RunRecord]) -> TextTable:
    used: dict[tuple[str, str], list[str]] = {}
    for run in runs:
        for pair in (*run.instruments.items(), ("software", f"halst {run.header.software_version}")):
            used.setdefault(pair, []).append(str(run.id))
    rows = [[name, identity, ", ".join(ids)] for (name, identity), ids in used.items()]
    return TextTable("Instruments and software", ["Name", "Identity", "Runs"], rows, 3)


def utc_text(utc_s: float) -> str:
    return f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%d %H:%M}"


def describe(event: Event) -> str | None:
    """An event in words, or None if it is only bookkeeping."""
    data = event.data
    when = format_duration(data.get("time_s", 0))
    match event.kind:
        case Kind.STATE:
            return str(data["state"]).replace("_", " ") + (f": {data['reason']}" if data["reason"] else "")
        case Kind.POSITIONS_CHECKED if not data["contact_checked"]:
            return "contacts were not checked: the charging current was too brief for the meter"
        case Kind.EXCLUDED:
            return f"{data['part']} excluded: {data['reason']}"
        case Kind.FAILED:
            return f"{data['part']} failed at {when}, {data['mode']}"
        case Kind.SUSPENDED if data["reason"] not in ("end of test", "run cut short"):
            charged = ", so it may stay charged" if data["reason"] == "contact opened" else ""
            return f"{data['part']} suspended at {when}: {data['reason']}{charged}"
        case Kind.SPIKE:
            peak = data["peak_a"] if isinstance(data["peak_a"], str) else format_si(data["peak_a"], "A")
            return f"{data['part']} was briefly over the limit at {when} ({peak})"
        case Kind.EXCURSION_BEGAN:
            return f"stress clock stopped at {when}: {data['cause']}"
        case Kind.EXCURSION_ENDED:
            return f"stress clock running again after {format_duration(data['lasted_s'])}"
        case Kind.SCAN_MISSED:
            scans = "a scan" if data["scans"] == 1 else f"{data['scans']} scans"
            return f"{scans} missed or incomplete at {when}: {data['cause']}"
        case Kind.WARNING:
            return str(data["message"])
    return None


def _outcome_cells(run: RunRecord, part: str) -> list[str]:
    event = run.outcomes.get(part)
    if event is None:
        return ["alive at the last scan", _hours(run.stress_s)]
    data = event.data
    if event.kind != Kind.FAILED:
        return [f"{event.kind}: {data['reason']}", _hours(data.get("time_s"))]
    cells = [data["mode"], _hours(data["start_s"]), _hours(data["time_s"])]
    if data["i0_a"] is None:
        return cells
    departure = "overload" if data["current_a"] == "overload" else f"{data['departure'] * 100:+.1f} %"
    tau = f"{data['tau_s'] / SECONDS_PER_HOUR:.1f}" if data["tau_s"] else "no growth"
    return [*cells, format_si(data["i0_a"], "A"), tau, f"{data['r_squared']:.4f}", departure]


def _hours(time_s: float | None) -> str:
    return "" if time_s is None else f"{time_s / SECONDS_PER_HOUR:.3f}"
