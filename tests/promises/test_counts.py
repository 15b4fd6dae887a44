"""Every named method keeps its counts. `python -m benchmarks release` compares the iterates themselves."""

import pytest
from promises import counts, releases
from promises.replies import differences

# Far above what rounding does in the first few iterations, and far below what another formula does.
TOLERANCE = 1e-7


@pytest.mark.parametrize("release", releases.RELEASES)
def test_named_methods_keep_their_counts(release):
    recorded = releases.read(release, "counts.json")
    today = {run: counts.outcome(*run.split(" on ")) for run in recorded}
    assert recorded
    assert not [*differences(recorded, today, TOLERANCE)]


def test_a_small_change_to_a_method_would_show():
    recorded = releases.read("6bef837", "counts.json")["dl on valley"]
    assert [*differences(recorded, counts.outcome({"name": "dl", "t": 0.11}, "valley"), TOLERANCE)]
