"""Under nonsense headings and among decoys, a table gives its clean result or stops. It never gives another."""

from collections import Counter

import pytest

from tests.tables.disguises import trial


@pytest.mark.parametrize("kind", ["life", "leakage"])
def test_known_extras_stop_nothing(tmp_path, kind):
    assert {trial(kind, seed, tmp_path / "table.csv", share=0) for seed in range(40)} == {"right"}


@pytest.mark.parametrize("share", [0.2, 0.5, 1])
@pytest.mark.parametrize("kind", ["life", "leakage"])
def test_a_disguised_table_is_read_rightly_or_stops(tmp_path, kind, share):
    results = {seed: trial(kind, seed, tmp_path / "table.csv", share) for seed in range(50)}
    assert [seed for seed, result in results.items() if result == "wrong"] == []
    assert Counter(results.values())["stopped"] > 0
