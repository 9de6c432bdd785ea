import math

import pytest
from asyncua import ua

from tests.drivers.opcua.plc import URI, device, output

GUID = "72962b91-fa75-4ae6-8d28-b404dc7daf63"


async def test_every_form_of_node_is_found(plc, reader):
    identifiers = ["s=Boiler.Supply", 's="DB 1";x=Vorlauf°', "i=7", "i=4000000000", f"g={GUID}"]
    points, expected = {}, {}
    for number, identifier in enumerate(identifiers):
        plc.add(float(number), node=f"ns=2;{identifier}")
        points |= {f"by_uri_{number}": f"nsu={URI};{identifier}", f"by_index_{number}": f"ns=2;{identifier}"}
        expected |= {f"by_uri_{number}": number, f"by_index_{number}": number}
    assert await reader(points).read() == expected


async def test_values_are_scaled_and_a_float_reads_as_it_was_meant(plc, reader):
    points = {
        "counts": {"node": plc.add(-42, "Int16"), "scale": 0.1, "unit": "degC"},
        "flag": plc.add(True, "Boolean"),
        "at_its_limit": {"node": plc.add(60.7, "Float"), "valid": [0, 60.7]},
        "meter": plc.add(12345678.0, "Float"),
    }
    assert await reader(points).read() == {"counts": -4.2, "flag": True, "at_its_limit": 60.7, "meter": 12345678}


@pytest.mark.parametrize(
    ("name", "info_bits", "quality"),
    [
        ("GoodLocalOverride", 0, "good"),
        ("UncertainLastUsableValue", 0, "stale"),
        ("UncertainEngineeringUnitsExceeded", 0x0600, "stale"),
        ("BadSensorFailure", 0, "bad"),
    ],
)
async def test_a_status_code_is_the_quality(plc, reader, name, info_bits, quality):
    node = plc.add(20.0)
    client = reader({"temp": node})
    await client.read()
    plc.set(node, 21.0, status=getattr(ua.StatusCodes, name) | info_bits)
    assert await client.read() == {"temp": 21.0 if quality == "good" else None}
    assert client.quality("temp") == (quality, "" if quality == "good" else f"the server says {name}")
    plc.set(node, 22.0)
    assert await client.read() == {"temp": 22.0}


async def test_a_point_that_gives_no_number_is_bad_alone(plc, reader):
    cases = {
        "no_node": ("ns=2;s=Nowhere", "BadNodeIdUnknown"),
        "no_index": ("ns=99;s=Nowhere", "BadNodeIdUnknown"),
        "no_namespace": ("nsu=urn:other;s=X", f"no namespace urn:other; it has urn:test:server, {URI}"),
        "folder": ("i=85", "BadAttributeIdInvalid"),
        "text": (plc.add("12", "String"), "no single number"),
        "array": (plc.add([1.0, 2.0]), "no single number"),
        "empty": (plc.add(None, "Null"), "holds nothing"),
        "not_a_number": (plc.add(math.nan, "Float"), "nan"),
        "marker": ({"node": plc.add(-3276.8, "Float"), "invalid": -3276.8}, "means no reading"),
    }
    client = reader({**{name: point for name, (point, _) in cases.items()}, "fine": plc.add(5.0)})
    assert await client.read() == {**dict.fromkeys(cases), "fine": 5.0}
    for name, (_, why) in cases.items():
        assert client.quality(name)[0] == "bad"
        assert why in client.quality(name)[1]


async def test_a_namespace_that_appears_later_is_used_at_once(plc, reader):
    plc.add(3.0, node="ns=3;s=Late")
    client = reader({"late": "nsu=urn:late;s=Late"})
    assert await client.read() == {"late": None}
    plc.set_namespaces(URI, "urn:late")
    assert await client.read() == {"late": 3.0}


@pytest.mark.parametrize("restart", [True, False])
async def test_a_namespace_that_moves_is_followed(plc, reader, restart):
    old, new = plc.add(1.0, node=f"ns=2;s=Moved{restart}"), plc.add(2, "Int16", node=f"ns=3;s=Moved{restart}")
    client = reader({"valve": output(f"nsu={URI};s=Moved{restart}")})
    assert await client.read() == {"valve": 1.0}
    if restart:
        with plc.switched_off():
            plc.set_namespaces("urn:other", URI)
        await client.notice_hang_up()
    else:
        plc.set_namespaces("urn:other", URI)
        assert await client.read() == {"valve": 2}
    assert await client.write(valve=7.0) == [None]
    assert (plc.get(old), plc.get(new)) == (1.0, 7)
    assert await client.read() == {"valve": 7}


async def test_a_scan_is_one_request(plc, reader):
    client = reader({"unknown": "nsu=urn:other;s=X", **{f"p{n}": output(plc.add(1.0)) for n in range(20)}})
    await client.read()
    plc.reads.clear()
    await client.read()
    assert len(plc.reads) == 1


@pytest.mark.parametrize(
    ("declared", "refusal"),
    [(7, "BadTooManyOperations"), (0, "BadTooManyOperations"), (100, "BadEncodingLimitsExceeded")],
)
async def test_the_batch_limit_is_kept_whether_declared_or_not(plc, reader, declared, refusal):
    nodes = {f"p{n}": plc.add(float(n)) for n in range(30)}
    plc.declare_limit(declared)
    plc.limit, plc.too_large = 7, getattr(ua.StatusCodes, refusal)
    client = reader({name: output(node) for name, node in nodes.items()})
    assert list((await client.read()).values()) == list(range(30))
    assert await client.write(**dict.fromkeys(nodes, 99.0)) == [None] * 30
    assert len(plc.writes) == 30
    assert bool(plc.oversized) == (declared != 7)

    plc.oversized = 0
    await client.driver.close()
    assert await client.read() == dict.fromkeys(nodes, 99.0)
    assert not plc.oversized


def test_browse_lists_nodes_as_a_site_file_names_them(plc, site_file, stoker):
    plc.add(21.3, "Float", node="ns=2;s=Browsed;1", writable=False)
    plc.add(True, "Boolean", node="ns=2;i=9001")
    plc.set(plc.add(0.0, node="ns=2;s=Broken"), 0.0, status=ua.StatusCodes.BadSensorFailure)
    plc.limit = 16
    nodes = stoker.json("read", site_file(device(plc.url, {})), "--browse", "plc")["nodes"]
    found = {node["path"]: (node["node"], node["type"], node["value"], node["writable"]) for node in nodes}
    assert found["/Browsed;1"] == (f"nsu={URI};s=Browsed;1", "Float", "21.3", False)
    assert found["/9001"] == (f"nsu={URI};i=9001", "Boolean", "True", True)
    assert found["/Broken"][2] == "BadSensorFailure"
    assert not any(path.startswith("/Server") for path in found)
    assert not plc.writes
