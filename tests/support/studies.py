from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting


def simulation(site, *changes, **span):
    """A change with a `=` in it is a setting, and any other a scenario. `span` has the keys of `simulate`."""
    settings = [Setting(f"simulate.{key}={value}") for key, value in span.items()]
    return Simulation(load_site(site, [*(Setting(c) if "=" in c else Scenario(c) for c in changes), *settings]))


def result(*arguments, **span):
    run = simulation(*arguments, **span)
    run.run()
    return run.result()
