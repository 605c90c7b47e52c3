"""Runs the state machine of tests/bench_machine.py until it has injected FAULTS faults.

With --without-fixes, it takes out three fixes in turn, and says how soon the machine notices each.

Usage: python -m benchmarks.fault_campaign [FAULTS | --without-fixes] [FIRST_SEED]
"""

import itertools
import sys
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.bench_machine import BenchMachine, without_fix

# Much of the time is spent waiting out timeouts, so more processes than cores still help.
PROCESSES = 4
SETTINGS = settings(
    max_examples=6,
    stateful_step_count=60,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def one_seed(number: int) -> tuple[Counter[str], str | None]:
    """What was done, and the steps that led to a violation if there was one."""
    BenchMachine.tally = Counter()
    try:
        run_state_machine_as_test(seed(number)(lambda: BenchMachine()), settings=SETTINGS)
    except Exception as error:
        causes = "; ".join(map(repr, getattr(error, "exceptions", [error])))
        return BenchMachine.tally, "\n".join([f"seed {number}: {causes}", *getattr(error, "__notes__", [])])
    return BenchMachine.tally, None


def faults_in(tally: Counter[str]) -> int:
    return sum(count for name, count in tally.items() if name.startswith("fault"))


def campaign(faults: int, first_seed: int) -> int:
    total, violations, seeds = Counter[str](), 0, itertools.count(first_seed)
    with ProcessPoolExecutor(PROCESSES) as pool:
        running = {pool.submit(one_seed, next(seeds)) for _ in range(PROCESSES)}
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for tally, violation in (each.result() for each in done):
                total, violations = total + tally, violations + bool(violation)
                print(f"{faults_in(total)} faults", *filter(None, [violation]), sep="\n", flush=True)
                if faults_in(total) < faults:
                    running.add(pool.submit(one_seed, next(seeds)))
    print(f"{faults_in(total)} faults, {violations} violations: {dict(sorted(total.items()))}")
    return violations


def notice_missing_fixes(first_seed: int) -> int:
    missed = 0
    for fault in ("changed channel", "hot loading", "resume while overheating"):
        steps = 0
        for number in range(first_seed, first_seed + 40):
            with without_fix(fault):
                tally, violation = one_seed(number)
            steps += tally["checks"]
            if violation:
                print(f"{fault}: noticed within {steps} steps. {violation.splitlines()[0]}", flush=True)
                break
        else:
            missed += 1
            print(f"{fault}: NOT noticed in {steps} steps", flush=True)
    return missed


if __name__ == "__main__":
    what, first = [*sys.argv[1:], *["10000", "0"][len(sys.argv) - 1 :]]
    sys.exit(bool(notice_missing_fixes(int(first)) if what == "--without-fixes" else campaign(int(what), int(first))))
