"""Runs a command on a table, and follows the advice of a message that stops it."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest

from tests.lab import invoke

CASES = Path(__file__).parent / "cases"


def public(folder):
    if not (root := os.environ.get("HALST_PUBLIC_DATA")):
        pytest.skip("HALST_PUBLIC_DATA does not name the public data sets")
    return Path(root) / folder


def answer(*arguments):
    """The exit status and the JSON."""
    result = invoke(*arguments, "--json")
    assert result.exit_code in (0, 2), result.exception
    return result.exit_code, json.loads(result.stdout)


def first_advice(stop):
    """The first options that each problem's fix prints, as a shell would split them."""
    fixes = (re.search(r", give (--.*?)(?:\. [A-Z]|$)", problem["fix"]) for problem in stop["problems"])
    return [word for found in fixes if found for word in shlex.split(found[1])]


def outcomes(replay):
    rounded = (
        (each["status"], each["start_h"] and round(each["start_h"], 6), round(each["time_h"], 6))
        for each in replay["parts"]
    )
    return sorted(rounded, key=lambda each: (each[0], each[2]))
