"""The speed of fitting, beside surpyval, predictr and R's survreg, on the same simulated lives in one run.

Usage: python benchmarks/fit_speed.py
Needs `pip install surpyval predictr`, and `Rscript` with the package `survival`. Each time is the best of several, from
arrays in memory to a fit, and every peer's β is checked against ours.
"""

import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import predictr
import surpyval

from analysis import Condition, LifeTable, fit
from analysis.models.lots import LotModel
from analysis.models.mixture import fit_mixture
from analysis.models.solver import solve_many
from analysis.models.stress import design
from analysis.tables.conditions import Conditions
from analysis.tables.stress_profile import Step, StressProfile

CELLS = np.array([(165, 48), (165, 54), (165, 64), (165, 72), (165, 80), (175, 72), (155, 72)], float)
REPLICATES = 2000
# Sys.time has the resolution that system.time lacks.
R_PROGRAM = """library(survival); d <- read.csv("{folder}/lives.csv"); best <- Inf
read <- function(name) matrix(scan(file.path("{folder}", name), quiet = TRUE), ncol = nrow(d), byrow = TRUE)
times <- read("times"); flags <- read("flags")
for (round in 1:{rounds}) {{
  began <- Sys.time()
  for (row in 1:nrow(times)) f <- survreg(Surv(times[row, ], flags[row, ]) ~ {terms}, d)
  best <- min(best, as.numeric(Sys.time() - began, units = "secs"))
}}
cat(best, 1 / f$scale)"""


def timed(work, seconds=2.0):
    """The best time, and the β that the work returns."""
    times_s = []
    while len(times_s) < 3 or sum(times_s) < seconds:
        began = time.perf_counter()
        beta = work()
        times_s.append(time.perf_counter() - began)
    return min(times_s), float(beta)


def survreg(time_h, failed, stresses, terms=None):
    """The lives are one table's, or a row for each replicate. `terms` is a formula in x0, x1 and so on."""
    with tempfile.TemporaryDirectory() as folder:
        names = [f"x{index}" for index in range(len(stresses))]
        rows, header = np.vstack([np.arange(stresses.shape[1]), *stresses]).T, ",".join(["part", *names])
        np.savetxt(Path(folder, "lives.csv"), rows, delimiter=",", header=header, comments="")
        np.savetxt(Path(folder, "times"), time_h)
        np.savetxt(Path(folder, "flags"), failed, fmt="%d")
        program = R_PROGRAM.format(
            folder=Path(folder).as_posix(),
            rounds=500 if time_h.size < 1000 else 3,
            terms=terms or " + ".join(names) or "1",
        )
        printed = subprocess.run(["Rscript", "-"], input=program, capture_output=True, text=True, check=True).stdout
    return tuple(map(float, printed.split()))


def lives(parts, *, stressed, replicates=()):
    """Weibull lives, stopped when about nine in ten have failed."""
    celsius, volts = CELLS[np.arange(parts) % 7].T
    stresses = design(["ea_ev", "n"] if stressed else [], Conditions.of(celsius, volts))
    eta_h = np.exp(-20 + np.array([1.39, 3.25]) @ stresses) if stressed else 100.0
    shares = np.random.default_rng(parts).weibull(3.3, (*replicates, parts))
    return eta_h * np.minimum(shares, 1.3), shares < 1.3, celsius, volts, stresses


def weibull_job(parts):
    time_h, failed, _, _, stresses = lives(parts, stressed=False)
    failures, suspensions = time_h[failed].tolist(), time_h[~failed].tolist()

    def with_predictr():
        analysis = predictr.Analysis(df=failures, ds=suspensions)
        analysis.mle()
        return analysis.beta

    return {
        "halst": timed(lambda: fit(LifeTable.of(time_h, failed)).beta),
        "surpyval": timed(lambda: surpyval.Weibull.fit(time_h, c=1 - failed).params[1]),
        "predictr": timed(with_predictr),
        "survreg": survreg(time_h, failed, stresses),
    }


def power_law_job(parts):
    time_h, failed, celsius, volts, stresses = lives(parts, stressed=True)
    centred = stresses.T - stresses.mean(axis=1)
    return {
        "halst": timed(
            lambda: fit(LifeTable.of(time_h, failed, temperature_c=celsius, voltage_v=volts), "power-law").beta
        ),
        "surpyval": timed(lambda: surpyval.WeibullAFT.fit(time_h, centred, c=1 - failed).params[1]),
        "survreg": survreg(time_h, failed, stresses),
    }


def bootstrap_job():
    """surpyval is left out, being the slower peer on one such fit."""
    time_h, failed, _, _, stresses = lives(140, stressed=True, replicates=[REPLICATES])
    return {
        "halst": timed(lambda: np.exp(solve_many(time_h, failed, stresses).parameters[-1, -1])),
        "survreg": survreg(time_h, failed, stresses),
    }


def offset_job():
    time_h, failed, celsius, volts, stresses = lives(140, stressed=True)
    stress = {"temperature_c": celsius, "voltage_v": volts}
    return {
        "halst": timed(lambda: fit(LifeTable.of(time_h, failed, **stress), fixed={"ea_ev": 1.39}).beta),
        "survreg": survreg(time_h, failed, stresses, "x1 + offset(1.39 * x0)"),
    }


def humidity_job():
    time_h, failed, celsius, volts, stresses = lives(140, stressed=True)
    percent = np.where(np.arange(140) % 2, 85.0, 60.0)
    time_h, stress = time_h * (85 / percent) ** 2.5, {"temperature_c": celsius, "voltage_v": volts}
    return {
        "halst": timed(lambda: fit(LifeTable.of(time_h, failed, humidity_percent=percent, **stress), "peck").beta),
        "survreg": survreg(time_h, failed, np.vstack([stresses, -np.log(percent)])),
    }


def lots_job():
    time_h, failed, celsius, volts, stresses = lives(140, stressed=True)
    lots = np.arange(140) % 3
    time_h, columns = time_h * 1.5**lots, {"temperature_c": celsius, "voltage_v": volts, "lot": lots}
    return {
        "halst": timed(
            lambda: LotModel(LifeTable.of(time_h, failed, **columns), "012", "power-law", "weibull", {}).beta
        ),
        "survreg": survreg(time_h, failed, np.vstack([stresses, lots]), "x0 + x1 + factor(x2)"),
    }


def steps_job():
    """Two staircases of six steps, with 50 parts each."""
    volts, random, lives_h, rows = np.arange(100.0, 400, 50), np.random.default_rng(0), [], []
    edges_h = {"slow": 100.0 * np.arange(7), "fast": 30.0 * np.arange(7)}
    for part, name in enumerate(names := ["slow", "fast"] * 50):
        ends_h = edges_h[name]
        used = np.append(0, np.cumsum(np.diff(ends_h) * (volts / 100) ** 3 / 500))
        lives_h.append(life_h := np.interp(random.weibull(2), used, ends_h))
        steps = zip(ends_h, ends_h[1:], volts, strict=False)
        rows += [
            (part, start, min(end, life_h), end < life_h, np.log(v / 200)) for start, end, v in steps if start < life_h
        ]
    profiles = {
        name: StressProfile([Step(*ends_h[at : at + 2], Condition(None, each)) for at, each in enumerate(volts)])
        for name, ends_h in edges_h.items()
    }
    part, start_h, end_h, goes_on, log_volts = np.array(rows).T
    return {
        "halst": timed(lambda: fit(LifeTable.of(lives_h, profile=names).under(profiles)).beta),
        "surpyval": timed(
            lambda: surpyval.WeibullAFT.fit_tvc(part, start_h, end_h, goes_on, log_volts[:, None]).params[1]
        ),
    }


def defective_job():
    time_h = np.append(50 * np.random.default_rng(0).weibull(0.9, 100), 1000)
    failed, count = time_h < 1000, np.where(time_h < 1000, 1, 4900)
    return {
        "halst": timed(lambda: fit(LifeTable.of(time_h, failed, count=count), defective=True).beta),
        "surpyval": timed(lambda: surpyval.Weibull.fit(time_h, c=1 - failed, n=count, lfp=True).params[1]),
    }


def mixture_job():
    """Ours also works out its bounds."""
    random = np.random.default_rng(0)
    time_h = np.concatenate([50 * random.weibull(1.5, 50), 500 * random.weibull(3, 150)])
    return {
        "halst": timed(lambda: max(fit_mixture(LifeTable.of(time_h)).betas)),
        "surpyval": timed(lambda: surpyval.MixtureModel.fit(time_h, dist=surpyval.Weibull, m=2).params[:, 1].max()),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, job in {
        "Weibull, 20 parts": lambda: weibull_job(20),
        "Weibull, 100,000 parts": lambda: weibull_job(100_000),
        "power-law, 7 cells of 20": lambda: power_law_job(140),
        "power-law, 100,000 parts": lambda: power_law_job(100_000),
        "2,000 bootstrap refits": bootstrap_job,
        "a fixed Ea, 7 cells of 20": offset_job,
        "humidity, 140 parts": humidity_job,
        "3 lots, 140 parts": lots_job,
        "two staircases, 100 parts": steps_job,
        "a defective share, 100 failures": defective_job,
        "a mixture, 200 parts": mixture_job,
    }.items():
        results = job()
        own_s, own_beta = results.pop("halst")
        peers = ", ".join(f"{peer} {1000 * took_s:.4g} ms" for peer, (took_s, _) in results.items())
        gap = max(abs(beta / own_beta - 1) for _, beta in results.values())
        ratio = min(results.values())[0] / own_s
        print(f"{name}: halst {1000 * own_s:.3g} ms; {peers}; {ratio:.1f} times the fastest; β within {gap:.0e}")
