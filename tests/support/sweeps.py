import os
from pathlib import Path

from controller.site.examples import examples

SHORT = ("--start", "2027-04-01 08:00", "--duration", "4 h", "--step", "10 min")
SECRET = "sesame-2027"


def write_weather(path, temperature):
    rows = (f"2027-04-{day:02} {hour:02}:00,{temperature},300" for day in (1, 2) for hour in range(24))
    path.write_text("\n".join(["time,temperature [degC],global horizontal [W/m2]", *rows]), encoding="utf-8")


def split_site(folder):
    """The boiler house with a secret login, an include, and a weather file outside its own folder."""
    (folder / "site").mkdir(parents=True)
    text = examples()["boiler-house"].read_text(encoding="utf-8")
    text = text.replace("security: none", "security: none\n    user: stoker\n    password: ${BOILER_PASSWORD}")
    text = text.replace("host: 127.0.0.1", "host: ${PANEL_HOST}")
    head, _, rest = text.partition("  weather:\n")
    weather = "  weather: {type: file, path: ../weather.csv, latitude: 52.5, longitude: 13.4}\n"
    site = folder / "site" / "site.yaml"
    site.write_text(f"include: more.yaml\n{head}{weather}{rest[rest.index('  components:') :]}", encoding="utf-8")
    (folder / "site" / "more.yaml").write_text("kpis: {double_fuel: 2 * fuel_kwh}", encoding="utf-8")
    write_weather(folder / "weather.csv", 5)
    return site, {"BOILER_PASSWORD": SECRET, "PANEL_HOST": "127.0.0.1"}


def journal_lines():
    journal = Path(os.environ["XDG_STATE_HOME"], "stoker", "boiler-house", "sweeps", "journal.jsonl")
    return journal.read_text().count("\n") if journal.exists() else 0
