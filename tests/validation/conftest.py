# A file runs on one worker, as its tests share their runs. These start first, so that none is left running alone.
LONGEST = (
    "trials",
    "solar_air",
    "predictive_heating",
    "prometheus",
    "chp_borehole",
    "hybrid_hydronic",
    "dispatch",
    "examples",
)


def pytest_collection_modifyitems(items):
    places = {f"tests/validation/test_{name}.py": place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(places)))
