from tests.support.kills import kill_at_random_moments


def test_twenty_kills_lose_no_acknowledged_override(stoker, site):
    assert kill_at_random_moments(stoker, site, kills=20) >= 20
