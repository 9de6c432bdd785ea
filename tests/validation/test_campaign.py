from collections import Counter

import pytest

from controller.site.load import load_site
from tests.support.campaign import SITE, run_sequence


@pytest.mark.parametrize("first_seed", range(0, 1000, 100))
def test_no_sequence_breaks_an_interlock_a_range_or_a_timing_guard(site_file, first_seed):
    site, seen = load_site(site_file(SITE)), Counter()
    for seed in range(first_seed, first_seed + 100):
        try:
            seen += run_sequence(site, seed)
        except AssertionError as breach:
            raise AssertionError(f"seed {seed}") from breach
    assert min(seen[what] for what in ("start", "forced start", "forced", "crash", "pump", "valve")) > 15


@pytest.mark.parametrize("seed", [2237, 2568, 3158, 3467, 3891])
def test_a_power_cut_that_hides_a_start_or_is_seen_a_scan_late(site_file, seed):
    assert run_sequence(load_site(site_file(SITE)), seed)["crash"]
