SHORT = ("--duration", "6h")


def test_each_column_is_that_scenarios_own_simulation(stoker):
    columns = stoker.json("compare", "boiler-house", "base", "low-temperature", *SHORT)["scenarios"]
    assert list(columns) == ["base", "low-temperature"]
    assert columns["low-temperature"] == stoker.json("simulate", "boiler-house", "--scenario=low-temperature", *SHORT)


def test_the_table_shows_the_change_from_the_first_column(stoker):
    lines = stoker("compare", "boiler-house", "--scenario=low-temperature", *SHORT).stdout.splitlines()
    rows = {line.split()[0]: line for line in lines if line.strip()}
    assert rows["KPI"].split() == ["KPI", "base", "low-temperature"]
    assert "(-" in rows["fuel_kwh"]
    assert {"cost", "discomfort_kh", "starts", "valve_travel"} < rows.keys()


def test_a_wrong_scenario_is_refused_before_anything_runs(stoker):
    assert "did you mean 'low-temperature'" in stoker("compare", "boiler-house", "base", "low-temp", status=2).stderr
    assert "two or more" in stoker("compare", "boiler-house", status=2).stderr
