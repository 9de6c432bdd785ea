"""Released calls that an adapter in `controller.scan.released` now serves."""

from controller.site.load import load_site


def test_is_loop_tells_a_loop_from_other_blocks():
    from controller.web.console.description import is_loop

    found = {runner.name: is_loop(runner.block) for runner in load_site("boiler-house").program().runners}
    assert (found["firing"], found["supply_target"]) == (True, False)
