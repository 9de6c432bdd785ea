import pytest

from tests.support.sites import shared


@pytest.mark.parametrize(
    ("required", "folder", "outcome"),
    [("", "/nowhere", pytest.skip), ("1", "/nowhere", pytest.fail), ("1", "none", pytest.skip)],
)
def test_missing_reference_data_fails_where_it_is_required(monkeypatch, required, folder, outcome):
    monkeypatch.setenv("STOKER_REQUIRE_TOOLS", required)
    monkeypatch.setenv("STOKER_REFERENCE_DATA", folder)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as raised:
        shared("weather/absent.epw")
    assert raised.type is outcome.Exception
