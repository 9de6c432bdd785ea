import pytest

from tests.drivers.opcua.plc import Plc, Reader, device


@pytest.fixture(scope="session")
def running_plc(tmp_path_factory):
    plc = Plc(tmp_path_factory.mktemp("pki"))
    yield plc
    plc.stop()


@pytest.fixture
def plc(running_plc):
    running_plc.reset()
    return running_plc


@pytest.fixture
async def reader(plc, site_file):
    """Makes a driver for the PLC from points and device keys."""
    made = []

    def make(points, **keys):
        made.append(Reader(site_file(device(plc.url, points, **keys))))
        return made[-1]

    yield make
    for one in made:
        await one.driver.close()
