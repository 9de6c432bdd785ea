"""Our client against node-opcua's server, and its client against our emulator."""

import json
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from drivers.driver import DeviceError
from tests.drivers.opcua.emulated import NAMESPACE, plant_site, secured_keys
from tests.drivers.opcua.plc import PASSWORD, USER, Reader, device, output
from tests.support.processes import Process, free_port
from tests.support.tools import missing, tool

SCRIPTS = Path(__file__).parent / "node"
URI = "urn:test:node"


@contextmanager
def node(script, folder, **options):
    program = tool("node")
    if not (SCRIPTS / "node_modules/node-opcua").exists():
        missing("node-opcua")
    environment = {**os.environ, "XDG_CONFIG_HOME": str(folder)}
    process = Process([program, SCRIPTS / script, json.dumps(options)], folder, script, environment)
    try:
        yield process
    finally:
        process.kill()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its address, and the folder of the certificates. It trusts `client.der`."""
    folder, port = tmp_path_factory.mktemp("node"), free_port()
    secured_keys(folder)
    with node("server.js", folder, port=port, user=USER, password=PASSWORD, trusted="client.der") as process:
        process.wait_for(lambda: "serving" in process.stdout)
        yield f"opc.tcp://127.0.0.1:{port}", folder


def secured(folder, name="client", password=PASSWORD, mode="sign-and-encrypt"):
    files = {
        "certificate": folder / f"{name}.der",
        "private_key": folder / f"{name}.key",
        "server_certificate": folder / "node-server/own/certs/certificate.pem",
    }
    security = {key: str(file) for key, file in files.items()}
    return {"security": {**security, "mode": mode}, "user": USER, "password": password}


@pytest.mark.parametrize(("mode", "number"), [(None, 11), ("sign", 12), ("sign-and-encrypt", 13)])
async def test_our_client_reads_and_writes(server, site_file, mode, number):
    url, folder = server
    inputs = {
        "numbered": f"nsu={URI};i=4711",
        "unique": f"nsu={URI};g=72962b91-fa75-4ae6-8d28-b404dc7daf63",
        **{name: f"nsu={URI};s={name}" for name in ("Broken", "Old", "Nowhere")},
    }
    values = {
        "Boolean": number % 2,
        "Float": number + 0.3,
        **dict.fromkeys(("Double", "Byte", "Int16", "UInt32"), number),
    }
    outputs = {name: output(f"nsu={URI};s={name}") for name in ("Supply", *values)}
    client = Reader(site_file(device(url, inputs | outputs, **(secured(folder, mode=mode) if mode else {}))))
    try:
        assert await client.write(Supply=1.0, **values) == ["the server says BadNotWritable"] + [None] * len(values)
        unusable = dict.fromkeys(("Broken", "Old", "Nowhere"))
        assert await client.read() == {"numbered": -42, "unique": 1.5, "Supply": 61.3, **unusable, **values}
        assert [client.quality(name)[0] for name in unusable] == ["bad", "stale", "bad"]
    finally:
        await client.driver.close()


@pytest.mark.parametrize(
    ("changes", "mend"),
    [
        ({"name": "stranger"}, r"add .*stranger\.der to the certificates that the server trusts"),
        ({"password": "mistyped"}, "check `user` and `password`"),
    ],
)
async def test_a_refusal_says_what_to_do(server, site_file, changes, mend):
    url, folder = server
    with pytest.raises(DeviceError, match=mend):
        await Reader(site_file(device(url, {"state": "i=2259"}, **secured(folder, **changes)))).read()


def test_the_commands_fetch_pin_and_browse(server, site_file, stoker):
    url, folder = server
    stoker("certificate", "fetch", url, "plc.der")
    keys = secured(folder)
    keys["security"]["server_certificate"] = "plc.der"
    nodes = stoker.json("read", site_file(device(url, {}, **keys)), "--browse", "plc")["nodes"]
    supply = {"path": "/Boiler/Supply", "node": f"nsu={URI};s=Supply", "type": "Float", "value": "61.3"}
    assert {**supply, "writable": False} in nodes


@pytest.mark.parametrize("is_secured", [False, True])
def test_their_client_drives_our_emulator(stoker, site_file, tmp_path, is_secured):
    url, keys = f"opc.tcp://127.0.0.1:{free_port()}", secured_keys(tmp_path) if is_secured else {}
    emulator = stoker.emulator(site_file(plant_site(url, **keys)), "--speed", 100)
    with node("client.js", tmp_path, url=url, namespace=NAMESPACE, **keys) as client:
        assert client.wait() == 0, client.stdout + client.stderr
    seen = json.loads(client.stdout.splitlines()[-1])
    assert {"pump", "valve", "flow", "outdoor_temp", "supply_temp"} <= set(seen.pop("names"))
    assert seen == {
        "outdoor": 5.0,
        "flow_before": False,
        "input": "BadNotWritable",
        "wrong_type": "BadTypeMismatch",
        "outputs": ["Good", "Good"],
        "flow_after": True,
    }
    assert emulator.stop() == 0
    assert "Traceback" not in emulator.stderr
    assert PASSWORD not in emulator.stdout + emulator.stderr
