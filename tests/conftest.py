import os
from contextlib import ExitStack

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from tests.support.cottage import learnt, resume  # noqa: E402, F401
from tests.support.modbus_device import ModbusDevice  # noqa: E402
from tests.support.processes import Stoker  # noqa: E402
from tests.support.sites import write_site  # noqa: E402

FOR_TESTS = ("STOKER_REQUIRE_TOOLS", "STOKER_REFERENCE_DATA", "STOKER_DIAGNOSIS_SEEDS")
settings.register_profile("quick", derandomize=True, max_examples=100, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    """No test sees the user's state folders or tokens."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state-home"))
    for name in [name for name in os.environ if name.startswith("STOKER_") and name not in FOR_TESTS]:
        monkeypatch.delenv(name)


@pytest.fixture
def site_file(tmp_path):
    """Writes a site from YAML text or a dict, adding `format` and `name`, and gives its path."""
    return lambda content, name="site.yaml": write_site(tmp_path / name, content)


@pytest.fixture
def stoker(tmp_path):
    """Runs the `stoker` command: in this process when called, or in processes that do not outlive the test."""
    with ExitStack() as stack:
        yield Stoker(tmp_path, stack)


@pytest.fixture
def panel():
    """Someone else's Modbus device: a supply temperature of 45 °C, a flow switch, a pump, a burner and a watchdog."""
    with ModbusDevice(input={0: 450}, discrete={0: 1}, coil={0: 0}, holding={0: 0, 1: 0}) as device:
        yield device


@pytest.fixture
def site(site_file, panel):
    """A site with no plant, for that device."""
    return site_file(
        f"""
        scan: 0.1 s
        devices:
          panel:
            protocol: modbus-tcp
            host: 127.0.0.1
            port: {panel.port}
            timeout: 2 s
            heartbeat: alive
            points:
              supply: {{table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}}
              flow:   {{table: discrete, address: 0}}
              pump:   {{table: coil, address: 0, output: {{safe: false}}}}
              burner: {{table: holding, address: 0, unit: "%", output: {{safe: 0, range: [0, 100]}}}}
              alive:  {{table: holding, address: 1}}
        control:
          pumping: {{type: value, value: true, drives: pump}}
          firing:  {{type: pi, measured: supply, setpoint: 55 degC, band: 20 K, drives: burner}}
        interlocks:
          overheat: {{when: supply > 95 degC, force: {{burner: 0}}, latch: true, on_bad: ignore}}
        """
    )
