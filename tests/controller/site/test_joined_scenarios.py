import pytest

from controller.site.errors import SiteError
from controller.site.load import load_site
from controller.site.reading.document import Scenario
from tests.support.rig import TEMP, site_of

SCENARIOS = {"slow": {"scan": "5 s", "name": "slow"}, "quick": {"scan": "2 s"}, "a+b": {"scan": "9 s"}}


@pytest.mark.parametrize(
    ("text", "name", "scan"),
    [("slow+quick", "slow", 2), ("base + quick", "test", 2), ("a+b", "test", 9), ("base", "test", 1)],
)
def test_they_apply_in_order(site_file, text, name, scan):
    site = load_site(site_file(site_of({"temp": TEMP}, scenarios=SCENARIOS)), [Scenario(text)])
    assert (site.name, site.keys.scan) == (name, scan)


def test_a_misspelt_one_is_named(site_file):
    with pytest.raises(SiteError, match=r"--scenario quik.*did you mean 'quick'"):
        load_site(site_file(site_of({"temp": TEMP}, scenarios=SCENARIOS)), [Scenario("slow+quik")])
