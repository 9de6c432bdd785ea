from datetime import UTC, datetime

import pytest

from controller.site.load import load_site
from tests.support.rig import TEMP, site_of


def prices(site_file, header):
    rows = "".join(f"2027-01-{day},{hour},{hour}\n" for day in (11, 12) for hour in range(1, 25))
    path = site_file(site_of({"temp": TEMP}, tariffs={"electricity": {"price": {"file": "prices.csv"}}}))
    path.with_name("prices.csv").write_text(f"Date,{header},Price (EUR/MWh)\n{rows}")
    return load_site(path)


@pytest.mark.parametrize("header", ["Hour", "Hour Ending", "HE"])
def test_hours_numbered_from_1_to_24_are_known_by_their_end(site_file, header):
    rate = prices(site_file, header).tariffs.rate("electricity", "price")
    found = [rate(datetime(2027, 1, 12, hour, 30, tzinfo=UTC).timestamp()) * 3.6e9 for hour in (0, 23)]
    assert found == pytest.approx([1, 24])


def test_a_file_whose_hours_are_not_understood_is_not_taken_for_daily_prices(site_file):
    assert "share their date" in str(prices(site_file, "Slot").warnings[0])
