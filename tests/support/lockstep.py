import json

from tests.support.processes import free_port


def over_the_wire(stoker, site, *changes, duration):
    """The results of one run in lock-step between two processes, and of the same run in process."""
    env = {"STOKER_LOOPBACK_PORT": str([free_port(), free_port()][0])}
    span = ("--duration", duration, *changes)
    plant = stoker.emulator(site, "--loopback", "--lockstep", "--json", *span, env=env)
    patient = [f"--set=devices.{name}.timeout=10 s" for name in ("air_handlers", "building")]
    supervisor = stoker.start(
        "run", site, "--loopback", "--lockstep", "--listen", "127.0.0.1:0", *patient, *changes, env=env
    )
    assert plant.wait(timeout=600) == 0, plant.stderr
    assert supervisor.stop() == 1 and "could not make these outputs safe" in supervisor.stderr  # the plant has gone
    return json.loads(plant.stdout), stoker.json("simulate", site, *span)
