import pytest
from asyncua import ua

from tests.drivers.opcua.plc import output


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ("Float", 21.3333333333, pytest.approx(21.3333333, rel=1e-7)),
        ("Double", 21.3, 21.3),
        ("Boolean", 1.0, True),
        ("Byte", 200.4, 200),
        ("Byte", 300.0, 255),
        ("SByte", -5.0, -5),
        ("Int16", -41.6, -42),
        ("UInt16", 65535.0, 65535),
        ("Int32", -100_000.0, -100_000),
        ("UInt32", 4e9, 4_000_000_000),
        ("Int64", -(2.0**40), -(2**40)),
        ("UInt64", 2.0**40, 2**40),
    ],
)
async def test_a_write_has_the_type_of_the_node_and_no_timestamp(plc, reader, kind, value, expected):
    node = plc.add(0, kind)
    client = reader({"out": output(node)})
    assert await client.write(out=value) == [None]
    (sent,) = (write.Value for write in plc.writes)
    assert (sent.Value.VariantType.name, sent.Value.Value) == (kind, expected)
    assert (sent.SourceTimestamp, sent.ServerTimestamp) == (None, None)

    read_back = (await client.read())["out"]
    await client.driver.close()
    assert client.driver.held(client.site.points["out"], value) == read_back


async def test_the_type_of_the_node_wins_over_the_site_file(plc, reader):
    scaled, switch = plc.add(0, "Int16"), plc.add(0, "Byte")
    client = reader(
        {
            "setpoint": output(scaled, type="float32", scale=0.1, unit="degC"),
            "pump": {"node": switch, "output": {"safe": False}},
        }
    )
    assert await client.write(setpoint=21.54, pump=True) == [None, None]
    assert (plc.get(scaled), plc.get(switch)) == (215, 1)
    assert await client.read() == {"setpoint": 21.5, "pump": True}


async def test_the_type_is_found_where_it_is_abstract_or_the_value_is_bad(plc, reader):
    abstract, waiting = plc.add(0, "UInt16", datatype=ua.NodeId(ua.ObjectIds.Number)), plc.add(0, "Float")
    plc.set(waiting, 0, "Float", ua.StatusCodes.BadWaitingForInitialData)
    assert await reader({"a": output(abstract), "b": output(waiting)}).write(a=3.0, b=4.0) == [None, None]
    assert [write.Value.Value.VariantType.name for write in plc.writes] == ["UInt16", "Float"]


async def test_a_type_that_changes_is_learnt_again(plc, reader):
    node = plc.add(0, "Int16")
    client = reader({"out": output(node)})
    await client.read()
    plc.remove(node)
    plc.add(0, "Float", node=node)
    assert await client.write(out=1.5) == ["the server says BadTypeMismatch"]
    assert await client.write(out=1.5) == [None]
    assert plc.get(node) == 1.5


async def test_each_write_of_a_partly_refused_batch_has_its_own_result(plc, reader):
    nodes = {
        "first": plc.add(0.0),
        "no_namespace": "nsu=urn:other;s=X",
        "locked": plc.add(0.0, writable=False),
        "no_node": "ns=2;s=Nowhere",
        "text": plc.add("", "String"),
        "last": plc.add(0.0),
    }
    client = reader({name: output(node) for name, node in nodes.items()})
    assert await client.write(**dict.fromkeys(nodes, 5.0)) == [
        None,
        "the server has no namespace urn:other",
        "the server says BadUserAccessDenied",
        "the server says BadNodeIdUnknown",
        "the node holds no number",
        None,
    ]
    assert [plc.get(nodes[name]) for name in ("first", "locked", "last")] == [5.0, 0.0, 5.0]
    assert len(plc.writes) == 3


async def test_a_server_that_takes_no_writes_keeps_its_session(plc, reader):
    plc.write_fault = ua.StatusCodes.BadUserAccessDenied
    client = reader({"out": output(plc.add(1.0))})
    assert await client.write(out=2.0) == ["the server says BadUserAccessDenied"]
    assert await client.read() == {"out": 1.0}
    assert len(plc.logins) == 1
