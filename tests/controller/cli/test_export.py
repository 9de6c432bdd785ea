import csv
import io
from datetime import UTC
from urllib.parse import quote

import pytest

from controller.history.queries import moment
from plant_models.series.reader import read_series
from tests.support.history import Recorded
from tests.support.rig import TEMP, Rig

FORMULA = '=HYPERLINK("x")'


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-15T06:00:00Z",
        "2027-01-15 06:00",
        "2027-01-15T07:00:00 01:00",
        "1799992800",
        "1799992800000",
        "-2h",
        "now-120min",
        "2 h ago",
    ],
)
def test_times_as_people_write_them(text):
    assert moment(text, "from", 1_800_000_000, UTC) == 1_799_992_800


async def test_scans_at_one_time_are_all_exported_and_the_last_is_read_back(stoker, tmp_path):
    recorded = Recorded(Rig(tmp_path, {"room": TEMP}), tmp_path, "emulated")
    await recorded.step(room=20).step(0, room=21).step(room=22).history.close()
    stoker("export", "--state-dir", tmp_path, "--points", "room", "-o", "room.csv")
    assert [row[1] for row in csv.reader((tmp_path / "room.csv").read_text().splitlines()[1:])] == ["20", "21", "22"]
    assert read_series(tmp_path / "room.csv").columns["room [degC]"].values.tolist() == [21, 22]


def test_the_history_is_served_survives_a_kill_and_is_exported(stoker, tmp_path):
    running = stoker.supervisor(
        "solar-air", "--emulate", "--speed", 600, state=None, env={"XDG_STATE_HOME": str(tmp_path)}
    )
    state = next(tmp_path.glob("stoker/*/emulated"))

    def history(query):
        return running.http("GET", f"/api/history?{query}")

    running.wait_for(lambda: len(history("points=outdoor_temp&from=-1d")[1]["series"]["outdoor_temp"]["time"]) > 45)
    series = history("points=outdoor_temp,office_mode&point=office_md2.command&max_points=10")[1]["series"]
    assert series["outdoor_temp"]["unit"] == "degC"
    assert 5 < len(series["outdoor_temp"]["value"]) <= 10
    assert series["office_mode"]["value"][-1] == "idle"
    assert series["office_md2.command"]["value"][-1] == 1
    assert history("")[1]["available"]["office_mode"] == {"unit": None, "role": "block", "form": "text"}
    assert history("points=outdoor_temp&from=1980-01-01&to=1981-01-01")[1]["series"]["outdoor_temp"]["time"] == []
    assert "did you mean 'outdoor_temp'" in history("points=outdoor_tmp")[1]["detail"]
    assert history("points=" + quote("x'; DROP TABLE events; --"))[0] == 404
    many = ",".join(f"p{number}" for number in range(101))
    for query in ("from=soon", "from=nan", "to=1e300", "from=-1h&to=-2h", "max_points=0", f"points={many}"):
        assert history(query)[0] == 422, query
    for query in ("limit=0", "kind=gossip", "before=x", f"before={10**30}"):
        assert running.http("GET", f"/api/events?{query}")[0] == 422, query

    at_home = {"XDG_STATE_HOME": str(tmp_path)}
    meanwhile = stoker("export", "solar-air", "--points", "outdoor_temp", "--from", "-2d", env=at_home).stdout
    assert meanwhile.startswith("time,outdoor_temp [degC]\n2027-")
    assert running.http("PUT", "/api/overrides/office_md2", {"value": False, "note": FORMULA})[1]["saved"]
    newest, older = running.http("GET", "/api/events?limit=2&kind=override,run")[1]["events"]
    running.kill()
    assert (newest["subject"], newest["note"], older["kind"]) == ("office_md2", FORMULA, "run")

    events = list(csv.DictReader(io.StringIO(stoker("export", "--state-dir", state, "--events").stdout)))
    assert [event["note"] for event in events if event["id"] == str(newest["id"])] == [f"'{FORMULA}"]
    stoker("export", "--state-dir", state, "-o", "all.csv")
    table = read_series(tmp_path / "all.csv")
    last_at_each_time = dict(csv.reader(meanwhile.splitlines()[1:]))  # two scans may fall within one step of the plant
    written = [float(value) for value in last_at_each_time.values()]
    assert table.columns["outdoor_temp [degC]"].unit == "°C"
    assert table.columns["outdoor_temp [degC]"].values[: len(written)].tolist() == written
    assert (
        "the history itself"
        in stoker("export", "--state-dir", state, "-o", state / "history-emulated.db", status=2).stderr
    )
    assert "holds no history" in stoker("export", "--state-dir", tmp_path, status=2).stderr
