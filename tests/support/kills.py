import random
import threading
from http.client import HTTPException


def kill_at_random_moments(stoker, site, kills):
    """Kill the process while overrides stream in. Returns how many were acknowledged."""
    chance, acknowledged, count = random.Random(3), None, 0
    for round_number in range(kills + 1):
        run = stoker.supervisor(site)
        if acknowledged is not None:  # the one under way at the kill may have been saved too
            assert run.point("burner")["override"]["value"] in (acknowledged, acknowledged % 100 + 1)
        if round_number == kills:
            return count
        killer = threading.Timer(chance.uniform(0, 0.5), run.kill)
        while True:
            value = (acknowledged or 0) % 100 + 1
            try:
                status, reply = run.http("PUT", "/api/overrides/burner", {"value": value, "for": "1 h"})
            except (OSError, HTTPException):
                break
            if status is None:
                break
            assert (status, reply["saved"]) == (200, True)
            acknowledged, count = value, count + 1
            if killer.ident is None:
                killer.start()
        killer.join()
    return count
