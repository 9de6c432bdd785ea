"""`stoker savings` on made-up logs whose saving is known, in the shapes in which people bring them."""

import numpy as np
import pandas as pd
import pytest

ARM = ("--energy", "gas", "--outdoor", "outdoor", "--arm", "arm")
CHANGE = ("--energy", "gas", "--outdoor", "outdoor", "--change", "2026-01-01")
GAS, OUTDOOR = "gas [kWh]", "outdoor [degC]"


def building(start, days, every, noise=0.02, zone=None):
    """A use of 24 kWh a day and 12 for each K below 15 °C, which is higher by day than by night."""
    rng = np.random.default_rng(1)
    first, last = (pd.Timestamp(start) + pd.Timedelta(days=each) for each in (0, days))
    times = pd.date_range(first, last, freq=every, tz=zone, inclusive="left", name="time")
    day = (times.tz_localize(None) - first).days.to_numpy()
    outdoor = 9 - 9 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365) + rng.normal(0, 3, days)[day]
    share = pd.Timedelta(every) / pd.Timedelta("1D")
    shape = 1 - 0.5 * np.cos(2 * np.pi * times.hour.to_numpy() / 24) * (share < 1)
    gas = (24 + 12 * np.maximum(15 - outdoor, 0)) * share * shape * (1 + rng.normal(0, noise, days)[day])
    return pd.DataFrame({OUTDOOR: outdoor.round(2), GAS: gas}, times), day


def trial(every="1D", days=84, block=1, zone=None):
    log, day = building("2026-02-01", days, every, zone=zone)
    log["arm"] = np.random.default_rng(2).permutation(np.arange(days) % 2)[day // block]
    log[GAS] *= 1 - 0.2 * log["arm"]
    return log


def two_years(saving=0.15, noise=0.05):
    log, day = building("2025-01-01", 730, "1D", noise)
    log[GAS] *= 1 - saving * (day >= 365)
    return log


def as_counter(log):
    return log.assign(**{GAS: 51_000 + log[GAS].cumsum() - log[GAS]})


@pytest.fixture
def savings(stoker, tmp_path):
    def run(log, *flags, status=0):
        log.to_csv(tmp_path / "log.csv")
        return (
            stoker("savings", "log.csv", *flags, status=status).stderr
            if status
            else stoker.json("savings", "log.csv", *flags)
        )

    return run


def holds(found, truth, within=0.02):
    return found["low"] < found["saving"] < found["high"] and abs(found["saving"] - truth) < within


def test_a_trial_gives_the_planted_saving_in_shares_amounts_and_money(savings):
    log = trial()
    found = savings(log, *ARM, "--price", "80 EUR/MWh", "--co2", "200 g/kWh")
    assert holds(found, 0.2) and found["reason"] is None
    assert (found["days"], found["days_old"], found["days_left_out"], found["warnings"]) == (42, 42, {}, [])
    assert found["used"] == pytest.approx(log[GAS][log["arm"] == 1].sum())
    assert found["saved"] == pytest.approx(found["expected"] - found["used"])
    assert (found["cost"]["saved"], found["cost"]["unit"]) == (pytest.approx(0.08 * found["saved"]), "EUR")
    assert found["co2"]["saved_high"] == pytest.approx(0.2 * found["saved_high"])


def _with_unit(log, name, unit, values):
    return log.drop(columns=name).assign(**{name.split()[0] + (f" [{unit}]" if unit else ""): values})


SAME = {
    "hours": lambda log: log,
    "a counter": lambda log: as_counter(log.reindex([*log.index, log.index[-1] + pd.Timedelta("1h")], fill_value=0)),
    "a power": lambda log: _with_unit(log, GAS, "W", log[GAS] * 1000),
    "therms": lambda log: _with_unit(log, GAS, "therms", log[GAS] / 29.3),
    "m³": lambda log: _with_unit(log, GAS, "m³", log[GAS] / 11),
    "no units": lambda log: log.rename(columns={GAS: "gas", OUTDOOR: "outdoor"}),
    "°F": lambda log: _with_unit(log, OUTDOOR, "°F", log[OUTDOOR] * 1.8 + 32),
    "°F unnamed": lambda log: _with_unit(log, OUTDOOR, "", log[OUTDOOR] * 1.8 + 32),
    "on and off": lambda log: log.assign(arm=log["arm"].map({0: "off", 1: "on"})),
    "true and false": lambda log: log.assign(arm=log["arm"] == 1),
    "unsorted, with duplicates": lambda log: pd.concat([log, log[:50]]).sample(frac=1, random_state=0),
    "the arm only where it changes": lambda log: log.assign(arm=log["arm"].where(log["arm"].diff() != 0)),
    "the weather once a day": lambda log: log.assign(**{OUTDOOR: log[OUTDOOR].where(log.index.hour == 0)}),
}


@pytest.mark.parametrize("shape", SAME)
def test_each_shape_of_a_log_gives_what_its_days_give(savings, shape):
    hours = trial("1h", zone="Europe/Berlin")  # the clocks change in it
    days = hours.resample("1D").agg({OUTDOOR: "mean", GAS: "sum", "arm": "mean"})
    wanted, found = savings(days, *ARM), savings(SAME[shape](hours), *ARM)
    assert [found[key] for key in ("saving", "low", "high")] == pytest.approx(
        [wanted[key] for key in ("saving", "low", "high")], abs=2e-4
    )
    assert (found["days_left_out"], found["spells"]) == ({}, wanted["spells"])


def test_rows_stamped_at_their_end_or_with_no_zone(savings):
    log = trial("1h", zone="Europe/Berlin")
    wanted = savings(log, *ARM)["saving"]
    assert savings(log.shift(freq="1h"), *ARM, "--label", "end")["saving"] == pytest.approx(wanted)
    assert savings(log.tz_localize(None), *ARM)["saving"] == pytest.approx(wanted)


def test_days_begin_when_the_arms_change(savings):
    log = trial("1h")
    assert savings(log.shift(freq="6h"), *ARM)["saving"] == pytest.approx(savings(log, *ARM)["saving"])


def test_a_log_that_runs_on_after_its_trial_is_noticed(savings):
    log = trial()
    log.loc["2026-03-20":, "arm"] = 0
    assert "--to" in savings(log, *ARM)["warnings"][0] and not savings(log, *ARM, "--to", "2026-03-20")["warnings"]


def test_columns_add_up_in_the_first_ones_unit(savings):
    log = trial()
    parts = log.assign(**{GAS: log[GAS] * 0.3, "oil [MWh]": log[GAS] * 0.0007})
    assert savings(parts, *ARM, "--energy", "oil")["used"] == pytest.approx(savings(log, *ARM)["used"])
    assert savings(parts, *ARM[2:], "--energy", "gas + oil")["energy"] == "gas + oil"


def test_lost_rows_are_not_zero_and_uneven_rows_hold_their_whole_interval(savings):
    log = trial("15min")
    kept = np.random.default_rng(3).random(len(log)) < 0.7
    kept[::96] = True
    assert savings(log[kept], *ARM)["days"] == pytest.approx(0.7 * 42, rel=0.03)
    assert holds(savings(log[kept], *ARM), 0.2)
    uneven = log[kept].assign(**{GAS: log[GAS].groupby(kept.cumsum()).sum().to_numpy()})
    assert savings(uneven, *ARM)["used"] == pytest.approx(savings(log, *ARM)["used"], rel=0.01)
    assert holds(savings(as_counter(log)[kept], *ARM), 0.2)


def test_days_with_too_little_are_left_out_and_counted(savings):
    log = trial("1h").astype(float)
    log.loc["2026-02-10":"2026-02-11 20:00", GAS] = np.nan
    log.loc["2026-02-20", OUTDOOR] = np.nan
    log.loc["2026-03-01", "arm"], log.loc["2026-03-02", "arm"] = np.nan, 0.5
    found = savings(log.drop(log.loc["2026-04-01":"2026-04-03"].index), *ARM)
    assert holds(found, 0.2)
    assert [*found["days_left_out"].values()] == [5, 2, 1]


@pytest.mark.parametrize("every", ["1D", "1h"])
@pytest.mark.parametrize("trouble", ["none", "reset", "wrap", "zeros", "spike", "new meter", "gap"])
def test_a_counter_is_told_through_its_troubles(savings, every, trouble):
    log = as_counter(trial(every))
    readings, rows = log[GAS].to_numpy(), np.arange(len(log))
    late, few = rows > len(log) // 2, (rows // (len(log) // 28) == 9)
    log[GAS] = {
        "none": readings,
        "reset": readings - late * readings[len(log) // 2],
        "wrap": readings % 4000,
        "zeros": np.where(few, 0, readings),
        "spike": np.where(rows == 30, 8e6, readings),
        "new meter": readings + late * 3e6,
        "gap": np.where(few, np.nan, readings),
    }[trouble]
    found = savings(log, *ARM)
    assert found["energy_is"] == "counter" and holds(found, 0.2) and not found["warnings"]


def test_a_counter_may_stand_still_all_summer_or_restart_each_day(savings):
    log = two_years(noise=0.01)
    log[GAS] = log[GAS].where(log[OUTDOOR] < 12, 0)
    assert savings(as_counter(log), *CHANGE)["saving"] == pytest.approx(savings(log[:-1], *CHANGE)["saving"])
    log = trial("1h")
    found = savings(log.assign(**{GAS: log[GAS].groupby(log.index.date).cumsum() - log[GAS]}), *ARM)
    assert found["energy_is"] == "counter" and holds(found, 0.2)


def test_a_burners_cycles_are_no_counter_and_the_flag_decides(savings):
    log = trial("15min", days=42)
    log[GAS] *= np.arange(len(log)) % 12
    assert savings(log, *ARM)["energy_is"] == "use"
    assert savings(as_counter(trial()), *ARM, "--energy-is", "use")["energy_is"] == "use"


def test_the_weather_tells_whether_a_counter_is_read_at_the_start_or_the_end_of_its_date(savings):
    log = trial()
    late, early = savings(log.assign(**{GAS: log[GAS].cumsum()}), *ARM), savings(as_counter(log), *ARM)
    assert "read at the end" in late["notes"][-1] and "read at the start" in early["notes"][-1]
    assert late["saving"] == pytest.approx(savings(log[1:], *ARM)["saving"]) and holds(early, 0.2)


def test_a_counter_whose_stamps_close_their_rows_is_noticed(savings):
    log = trial().shift(freq="23h")
    log[GAS] = log[GAS].cumsum()
    assert "--label end" in savings(log, *ARM)["warnings"][0]
    assert holds(savings(log, *ARM, "--label", "end"), 0.2)


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%B %Y", "%b-%y"])
def test_bills_may_be_named_by_their_months(savings, form):
    months = two_years().resample("MS").agg({OUTDOOR: "mean", GAS: "sum"})
    named = months.set_axis(months.index.strftime(form)).rename_axis("Billing month")
    assert savings(named, *CHANGE)["saving"] == savings(months, *CHANGE)["saving"] == pytest.approx(0.15, abs=0.03)
    assert "no column 'month' for --time" in savings(named, *CHANGE, "--time", "month", status=2)


def test_a_plan_says_how_long_a_trial_takes_and_gives_keys_that_agree(savings, stoker):
    log, flags = two_years(0, noise=0.2), (*ARM[:4], "--period", "4d")
    tenth, fifth = (savings(log, *flags, "--plan", saving) for saving in ("10%", "20 %"))
    assert 0.2 < tenth["scatter"] < 0.3 and 3.5 < tenth["days"] / fifth["days"] < 5
    assert (
        "  period: 4 d\n  wash_out: 1 d\n  saving: 10 %" in stoker("savings", "log.csv", *flags, "--plan", "10%").stdout
    )
    assert "needs 40 whole days" in savings(log[:30], *flags, "--plan", "10%")["reason"]
    assert "such as 10%" in savings(log, *flags, "--plan", "0.1", status=2)
    assert "whole days" in savings(log, *flags, "--plan", "10%", "--wash-out", "6h", status=2)


@pytest.mark.parametrize(("every", "wash_out", "share"), [("1D", "1d", 1), ("1D", "6h", 1), ("1h", "12h", 0.5)])
def test_a_wash_out_is_dropped_only_when_asked_for(savings, every, wash_out, share):
    log = trial(every, block=4)
    whole, washed = savings(log, *ARM), savings(log, *ARM, "--wash-out", wash_out)
    assert whole["days_left_out"] == {}
    assert washed["days_left_out"] == {"wash-out": share * (whole["spells"] - 1)} and holds(washed, 0.2)


@pytest.mark.parametrize("saving", [0.15, 0.0, -0.4])
def test_a_baseline_finds_the_model_and_the_saving(savings, saving):
    found = savings(two_years(saving), *CHANGE)
    fit = found["baseline"]
    assert found["low"] < saving < found["high"] < found["low"] + 0.04
    assert (fit["n"], fit["heating"]["balance"], fit["cooling"]) == (365, 15, None)
    assert (fit["base_load"], fit["heating"]["slope"]) == pytest.approx((24, 12), rel=0.03)
    assert len(found["warnings"]) == 1 and "drift" in found["warnings"][0]


def test_electricity_gets_a_cooling_term_too(savings):
    log = two_years(0.0, 0.02)
    log["mains"] = log.pop(GAS) + 9 * np.maximum(log[OUTDOOR] - 18, 0)
    fit = savings(log, *CHANGE[2:], "--energy", "mains")["baseline"]
    assert (fit["heating"]["balance"], fit["cooling"]) == (15, {"balance": 18, "slope": pytest.approx(9, rel=0.05)})


def test_warnings_of_a_short_baseline_a_poor_fit_and_other_weather(savings):
    found = savings(two_years(noise=0.4), *CHANGE, "--from", "2025-10-01")
    assert [text.split()[:3] for text in found["warnings"]][:2] == [["The", "baseline", "is"], ["The", "fit", "is"]]
    assert "extrapolated" in found["warnings"][2]


@pytest.mark.parametrize("shape", ["months", "month ends", "read dates", "readings", "from and to"])
def test_bills_with_a_weather_log(savings, tmp_path, shape):
    log = two_years(noise=0.01)
    log[[OUTDOOR]].to_csv(tmp_path / "weather.csv")
    dates = pd.date_range("2025-01-01", "2027-01-01", freq="MS")
    if "month" not in shape:
        dates += pd.to_timedelta(np.resize([0, 3, -2, 1], 25), "D")
    readings = np.append(0, log[GAS].cumsum())[(dates - dates[0]).days]
    columns = {
        "months": {"month": dates[:-1], GAS: np.diff(readings)},
        "month ends": {"date": dates[1:] - pd.Timedelta("1D"), GAS: np.diff(readings)},
        "read dates": {"Read date": dates[1:], GAS: np.diff(readings)},
        "readings": {"date": dates, GAS: readings + 900},
        "from and to": {"From": dates[:-1], "To": dates[1:] - pd.Timedelta("1D"), GAS: np.diff(readings)},
    }[shape]
    found = savings(pd.DataFrame(columns).set_index(next(iter(columns))), *CHANGE, "--outdoor-log", "weather.csv")
    assert holds(found, 0.15, 0.005) and len(found["warnings"]) == 1
    assert (found["baseline"]["periods"], found["baseline"]["n"]) == ("bills", 11 if shape == "read dates" else 12)
    assert (found["days"], found["baseline"]["heating"]["balance"]) == (365, 15)


def test_bills_with_their_own_mean_temperatures_and_one_lost(savings):
    bills = two_years().resample("MS").agg({OUTDOOR: "mean", GAS: "sum"})
    found = savings(bills, *CHANGE)
    assert holds(found, 0.15) and "--outdoor-log" in found["warnings"][0]
    assert holds(savings(bills.drop(bills.index[14]), *CHANGE), 0.15)
    assert savings(bills, *CHANGE[:-1], "2026-01-15")["days_left_out"] == {"across the change": 31}


@pytest.mark.parametrize(
    ("log", "flags", "reason"),
    [
        (trial()[:5], ARM, "spells"),
        (trial().assign(arm=1), ARM, "spells"),
        (trial().assign(arm=np.nan), ARM, "fewer than two"),
        (trial().assign(**{GAS: np.nan}), ARM, "fewer than two"),
        (trial()[:1], ARM, "fewer than two"),
        (trial().assign(**{GAS: 0}), ARM, "nothing was used"),
        (trial().assign(**{GAS: 51_000}), ARM, "nothing was used"),
        (two_years()[350:], CHANGE, "has 15 days"),
        (two_years()[:368], CHANGE, "there are 3"),
        (two_years()[:200], CHANGE, "there are 0"),
        (two_years()[400:], CHANGE, "has 0 days"),
        (two_years().assign(**{GAS: 0}), CHANGE, "nothing was used"),
        (two_years().drop(two_years().index[np.r_[:160, 240:365, 420:730]]), CHANGE, "colder or warmer"),
    ],
)
def test_where_the_data_cannot_tell_there_is_a_reason_and_still_a_report(savings, tmp_path, log, flags, reason):
    found = savings(log, *flags, "--report", "saving.html", "--price", "0.1")
    assert (found["saving"], found["low"], found["high"]) == (None, None, None) and reason in found["reason"]
    assert "The data cannot tell" in (tmp_path / "saving.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("log", "flags", "message"),
    [
        (trial(), ARM[:4], "give --arm COLUMN"),
        (trial(), (*ARM, *CHANGE[4:]), "give one of"),
        (trial(), ARM[2:], "--energy and --outdoor"),
        (trial(), (*ARM[2:], "--energy", "gass"), "--energy: the log has no column 'gass'"),
        (trial(), (*ARM[2:], "--energy", "outdoor"), "is a temperature"),
        (trial(), (*ARM, "--outdoor", "gas"), "no temperature"),
        (trial().assign(oil=1.5), (*ARM, "--energy", "oil"), "cannot be added"),
        (trial().assign(arm=2), ARM, "write 1 for the new control"),
        (trial().assign(arm="predictive"), ARM, "hold no numbers"),
        (trial(), (*ARM, "--wash-out", "1"), "--wash-out: write a duration"),
        (trial(), (*ARM, "--price", "1.1 EUR/m³"), "the use is in kWh"),
        (trial(), (*ARM, "--co2", "0,2"), "cannot be read"),
        (trial(), (*ARM, "--report", "log.csv"), "is a log"),
        (trial(), (*CHANGE[:-1], "2026"), "year-month-day"),
    ],
)
def test_bad_input_names_its_mend(savings, log, flags, message):
    assert message in savings(log, *flags, status=2)


def test_the_terminal_and_the_report_say_the_same_and_users_text_stays_text(stoker, tmp_path):
    two_years().rename(columns={GAS: "<b>gas [<i>]"}).to_csv(tmp_path / "log.csv")
    flags = (*CHANGE[2:], "--energy", "<b>gas", "--report", "saving.html", "--title", "<u>School")
    said = stoker("savings", "log.csv", *flags).stdout
    page = (tmp_path / "saving.html").read_text(encoding="utf-8").partition("<footer>")[0]
    assert said.startswith("From 1 January 2026, use was 1") and said.splitlines()[0] in page
    assert "Buildings drift" in said and "Buildings drift" in page
    assert page.count("<figure>") == 3 and not any(tag in page for tag in ("<b>", "<i>", "<u>"))


def test_a_column_is_found_without_a_unit_that_has_no_brackets(savings):
    log = trial()
    renamed = log.rename(columns={GAS: "Gas kWh", OUTDOOR: "outdoor °C"})
    assert savings(renamed, *ARM)["saving"] == savings(log, *ARM)["saving"]
    assert "year-month-day" in savings(log, *CHANGE[:-1], "01.03.2026", status=2)
