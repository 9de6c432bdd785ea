import asyncio
import time

import pytest

from drivers.bus import Bus
from drivers.driver import DeviceError
from drivers.opcua import session
from tests.drivers.opcua.plc import PASSWORD, USER, output, until
from tests.support.stalls import stall


@pytest.fixture(autouse=True)
def nothing_is_left(plc):
    yield
    asyncio.run(until(lambda: (plc.sockets, plc.sessions) == (0, 0)))


def other_tasks():
    return asyncio.all_tasks() - {asyncio.current_task()}


async def test_it_comes_back_after_every_outage(plc, reader):
    node = plc.add(0.0)
    client = reader({"temp": node})
    for number in range(3):
        with plc.switched_off():
            for _ in range(10):
                with pytest.raises(DeviceError) as failure:
                    await client.read()
            assert str(failure.value) == f"cannot connect to {plc.url}: Connection refused"
            assert not other_tasks()
            plc.set(node, float(number))
        assert await client.read() == {"temp": number}
        await until(lambda: (plc.sockets, plc.sessions) == (1, 1))
    await client.driver.close()
    assert not other_tasks()


async def test_a_stall_meets_the_deadline_and_leaves_nothing_behind(plc, reader):
    node = plc.add(1.0)
    client = reader({"valve": output(node)}, timeout="0.2 s")
    async with client.driver.connected(30):
        pass
    with plc.stalled():
        with pytest.raises(DeviceError, match=r"no reply within 0\.2 s"):
            await client.read()
        with pytest.raises(DeviceError, match=r"cannot connect to .*: no reply"):
            await client.write(valve=2.0)
        assert not other_tasks()
    await until(lambda: (plc.sockets, plc.sessions) == (0, 0))
    async with client.driver.connected(30) as connection:
        assert connection.namespaces
    assert plc.get(node) == 1.0


async def test_a_reply_that_comes_while_our_own_process_stalls_is_taken(plc, reader):
    client = reader({"temp": plc.add(1.0)}, timeout="0.5 s")
    async with client.driver.connected(30):
        pass
    plc.reads.clear()
    stall(0.6, when=lambda: plc.reads)
    assert await client.read() == {"temp": 1.0}


@pytest.mark.parametrize("connected", [False, True])
async def test_a_stop_during_a_stall_leaves_nothing_behind(plc, reader, connected):
    bus = Bus([reader({"temp": plc.add(1.0)}).device], time.monotonic)
    if connected:
        await bus.read_everything()
    with plc.stalled():
        await bus.poll(0.1)
        await bus.close()
        assert not other_tasks()


async def test_the_link_recovers_by_itself(plc, reader):
    device = reader({"temp": plc.add(1.0)}).device
    bus = Bus([device], time.monotonic)
    with plc.switched_off():
        await bus.read_everything()
        assert "cannot connect" in bus.readings.down["plc"]
    async with asyncio.timeout(60):
        while bus.readings.down:
            await bus.poll(1.0)
            await asyncio.sleep(0.02)
    assert bus.readings.value(device.points[0]) == 1.0
    await bus.close()


async def test_a_refused_login_leaves_nothing_behind(plc, reader):
    client = reader({"temp": plc.add(1.0)}, user=USER, password=PASSWORD + "x")
    for _ in range(3):
        with pytest.raises(DeviceError, match="refuses the login"):
            await client.read()
    assert not other_tasks()


async def test_a_resting_session_is_kept_alive_and_its_channel_renewed(plc, reader):
    opened = session.Session(plc.url, 30)
    opened.client.secure_channel_timeout = 400
    await opened.open_channel()
    await opened.log_in(None, None)
    channel = opened.client.uaclient.protocol._connection
    first_token = channel.security_token.TokenId
    await until(lambda: len(plc.reads) >= 3 and channel.security_token.TokenId > first_token + 1)
    assert opened.is_open
    await opened.close(30)
    assert not other_tasks()
