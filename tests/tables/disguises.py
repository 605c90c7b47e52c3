"""Seeded tables with known contents, and the same tables under nonsense headings and among decoy columns."""

import csv
import warnings
from dataclasses import dataclass

import numpy as np

from analysis import TableWarning, read_life_table
from config.problems import InputError
from daq import load_traces


@dataclass
class Column:
    """`role` is the option that says what it is, such as `time:h` or `ignored`."""

    heading: str
    role: str
    cells: list


def nonsense(random):
    return "".join(random.choice(list("bcdfgjklmnpqrstvwxz")) + random.choice(list("aeiouy")) for _ in range(4))


def saved(path, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(zip(*([each.heading, *each.cells] for each in columns), strict=True))
    return path


def life_table(random):
    """Weibull lives in up to six cells: exact or read out, with or without counts and modes."""
    temperatures_c = random.choice([85, 105, 125, 140, 155, 175], random.integers(1, 4), replace=False)
    voltages_v = random.choice([6.3, 16, 25, 35, 50, 72, 100, 200], random.integers(1, 3), replace=False)
    is_read_out, is_grouped, has_modes = random.random(3) < (0.3, 0.5, 0.3)
    modes = [("catastrophic", "slow"), ("short", "wearout")][random.integers(2)]
    rows = []
    for celsius in temperatures_c:
        for volts in voltages_v:
            eta_h = 500 * np.exp(random.uniform(0.3, 1) * (125 - celsius) / 40) * (voltages_v.max() / volts) ** 1.5
            lives_h = np.sort(eta_h * random.weibull(random.uniform(1, 4), random.integers(8, 25)))
            stop_h = round(float(lives_h[int(len(lives_h) * random.uniform(0.5, 0.9))]) + 1)
            points_h = np.round(np.linspace(0, stop_h, 6), 1)
            for life_h in lives_h:
                at = np.searchsorted(points_h, life_h)
                if life_h >= stop_h:
                    rows.append(("", stop_h, "S", "", celsius, volts))
                else:
                    times = (points_h[at - 1], points_h[at]) if is_read_out else ("", round(life_h, 2) + 0.01)
                    rows.append(
                        (times[0], round(times[1], 2), "F", modes[random.integers(2)] * int(has_modes), celsius, volts)
                    )
    counted = [(*row, rows.count(row)) for row in dict.fromkeys(rows)] if is_grouped else [(*row, 1) for row in rows]
    if random.random() < 0.3:
        counted.sort(key=lambda row: row[1])
    described = "start_h=start:h time_h=time:h status=status mode=mode "
    described += "temperature_c=temperature:C voltage_v=voltage:V count=count"
    columns = [
        Column(*each.split("="), list(cells))
        for each, cells in zip(described.split(), zip(*counted, strict=True), strict=True)
    ]
    kept = (is_read_out, True, True, has_modes, len(temperatures_c) > 1, len(voltages_v) > 1, is_grouped)
    return [column for column, is_kept in zip(columns, kept, strict=True) if is_kept]


def life_decoys(random, rows):
    cells = {
        "Serial": random.choice(np.arange(100_000, 999_999), rows, replace=False),
        "Slot": np.arange(rows) % 20 + 1,
        "Position": random.permutation(rows) + 1,
        "Board": np.arange(rows) // 10 + 1,
        "No.": np.arange(rows) + 1,
        "Capacitance (uF)": np.round(random.normal(4.7, 0.1, rows), 2),
        "Cap (nF)": random.integers(95, 106, rows),
        "DF (%)": np.round(random.normal(2, 0.2, rows), 1),
        "Operator": random.choice(["AB", "CD", "EF"], rows),
        "Rated (V)": [16] * rows,
        "Date": [f"2026-03-{day:02}" for day in random.integers(1, 29, rows)],
        "Comment": random.choice(["", "", "", "retested", "bent lead"], rows),
    }
    return [
        Column(name, "ignored", list(cells[name]))
        for name in random.choice(list(cells), random.integers(0, 5), replace=False)
    ]


def leakage_table(random):
    """Noisy rising currents, some of which end in a short, with or without heating at the start."""
    rows, parts = random.integers(20, 150), random.integers(1, 9)
    span = np.linspace(0, 1, rows)[:, None]
    microamps = random.uniform(3, 40, parts) * np.exp(span * random.uniform(0, 1.5, parts))
    for part in np.flatnonzero(random.random(parts) < 0.4):
        microamps[random.integers(rows // 3, rows) :, part] = random.uniform(800, 3000)
    microamps *= random.normal(1, 0.003, microamps.shape)
    celsius = np.minimum(25 + span[:, 0] * (700 if random.random() < 0.4 else 1e9) + 1e9 * (random.random() < 0.5), 165)
    columns = [Column("time_h", "time:h", list(np.round(span[:, 0] * 100, 3)))]
    columns += [Column("temperature_c", "temperature:C", list(np.round(celsius + random.normal(0, 0.1, rows), 1)))]
    columns += [Column("voltage_v", "voltage:V", list(np.round(random.normal(72, 0.01, rows), 3)))]
    columns += [
        Column(f"C{part + 1}_ua", "current:uA", [f"{each:.3f}" for each in microamps[:, part]]) for part in range(parts)
    ]
    return [each for each in columns if each.role.startswith(("time", "current")) or random.random() < 0.6]


def leakage_decoys(random, columns):
    microamps = np.array([each.cells for each in columns if each.role == "current:uA"], float)
    rows, first = microamps.shape[1], microamps[0]
    cells = {
        "Limit (uA)": [100.0] * rows,
        "C1 std (uA)": np.abs(first * random.normal(0.003, 0.0002, rows)),
        "C1 max (uA)": first * random.uniform(1.002, 1.01, rows),
        "Ambient (C)": random.normal(23, 0.5, rows),
        "Spare (C)": np.where(random.random(rows) < 0.7, -9.9e37, random.uniform(0, 900, rows)),
        "Scan": np.arange(rows) + 1,
        "Alarm": [0] * rows,
        "Humidity (%)": random.normal(40, 2, rows),
    }
    if len(microamps) > 1:
        cells["Supply current (mA)"] = microamps.sum(axis=0) * random.normal(1e-3, 2e-6, rows)
        cells["Mean (uA)"] = microamps.mean(axis=0)
    names = random.choice(list(cells), random.integers(0, 4), replace=False)
    return [Column(name, "ignored", [f"{each:.6g}" for each in cells[name]]) for name in names]


def disguised(random, columns, share):
    """A `share` of the headings become nonsense. Most of those keep their unit."""
    renamed = []
    for column in columns:
        unit = column.role.partition(":")[2] or column.heading.partition("(")[2].rstrip(")")
        heading = nonsense(random) + (f" ({unit})" if unit and random.random() < 0.7 else "")
        renamed.append(Column(heading if random.random() < share else column.heading, column.role, column.cells))
    return [renamed[at] for at in random.permutation(len(renamed))]


def lives_in(path, **options):
    table = read_life_table(path, **options)
    columns = [table.time_h, table.start_h, table.failed, table.count, table.temperature_c, table.voltage_v]
    return np.nan_to_num(np.array(columns, float), nan=-1).tolist(), table.mode.tolist()


def traces_in(path, **options):
    """What the outcomes rest on. A stress that was held all the time changes none of them."""
    traces = load_traces(path, **options)
    return np.round(traces.time_h, 6).tolist(), sorted(np.round(traces.currents_a.T.astype(float), 9).tolist())


def trial(kind, seed, path, share):
    """`right`, `stopped` or `wrong`. With every role given, the table must read as the clean one does."""
    random = np.random.default_rng(seed)
    clean = life_table(random) if kind == "life" else leakage_table(random)
    decoys = life_decoys(random, len(clean[0].cells)) if kind == "life" else leakage_decoys(random, clean)
    read, columns = lives_in if kind == "life" else traces_in, disguised(random, [*clean, *decoys], share)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TableWarning)
        expected = read(saved(path, clean))
        try:
            return "right" if read(saved(path, columns)) == expected else "wrong"
        except InputError:
            return (
                "stopped" if read(path, column={each.heading: each.role for each in columns}) == expected else "wrong"
            )
