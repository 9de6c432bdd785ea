import json
import tempfile
from datetime import UTC

import pytest

from controller.feeds.keys import PriceSeriesKeys
from controller.feeds.prices import read_rates
from controller.planning.tariffs.rates import MEASURES, VALUE


def test_json_needs_no_temporary_file_and_its_numbers_keep_their_point(tmp_path, monkeypatch):
    path = tmp_path / "prices.json"
    path.write_text(json.dumps({"2027-01-13 00:00": 1.234, "2027-01-13 01:00": "1,250"}))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    series, _ = read_rates(path, PriceSeriesKeys(unit="per kWh", decimal="comma"), MEASURES["price"], UTC)
    assert series[VALUE].values * 3.6e6 == pytest.approx([1.234, 1.25])
