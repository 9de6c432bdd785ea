"""The school and the house under one plan, against their own rules. docs/validation/whole-plant-plan.md has more."""

from tests.support.whole_plant import figures


def test_the_school_is_cheaper_and_as_warm():
    rules, plan = (figures("school", is_planned, days=10) for is_planned in (False, True))
    assert plan.planned > 0.95
    assert plan.cost < 0.98 * rules.cost
    assert plan.cold < rules.cold + 3 and plan.coldest_water > 45
    assert plan.starts + plan.burner_starts < 1.5 * (rules.starts + rules.burner_starts)
    assert plan.days_between_disinfections <= 7


def test_the_house_is_cheaper_and_as_warm():
    rules, plan = (figures("plan", is_planned, days=12) for is_planned in (False, True))
    assert plan.planned > 0.95
    assert plan.cost < 0.8 * rules.cost
    assert plan.cold < 1 and plan.coldest_water > 40
    assert plan.starts <= 6 * 5
    assert plan.days_between_disinfections <= 7
