"""Runs a building in EnergyPlus, which stops after each step until a controller has answered."""

from datetime import timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.energyplus.buildings import BUILDINGS
from tests.energyplus.envelope import GAINS, as_text, data, envelope
from tests.energyplus.plant import WATER, equipped, plant, sizes


class EnergyPlus:
    """One run of a model. `variables` maps our names to EnergyPlus's variables, as (name, key)."""

    def __init__(self, objects, climate, variables):
        from pyenergyplus.api import EnergyPlusAPI

        self._api = EnergyPlusAPI()
        self._state, self._exchange = self._api.state_manager.new_state(), self._api.exchange
        self._objects = [*objects, *(["Output:Variable", key, name, "RunPeriod"] for name, key in variables.values())]
        self._climate, self._variables, self._handles, self._error = climate, variables, {}, None

    def _handle(self, find, *names):
        if names not in self._handles:
            self._handles[names] = find(self._state, *names)
        if self._handles[names] < 0:
            raise ValueError(f"the model has no {names}")
        return self._handles[names]

    def read(self):
        exchange = self._exchange
        handles = {name: self._handle(exchange.get_variable_handle, *at) for name, at in self._variables.items()}
        return {name: exchange.get_variable_value(self._state, handle) for name, handle in handles.items()}

    def write(self, actuator, value):
        self._exchange.set_actuator_value(
            self._state, self._handle(self._exchange.get_actuator_handle, *actuator), value
        )

    @property
    def is_warming_up(self):
        return self._exchange.warmup_flag(self._state)

    def _guarded(self, action):
        """An exception cannot pass through EnergyPlus, so keep it and stop the run."""

        def callback(state):
            try:
                if self._error is None and self._exchange.api_data_fully_ready(state):
                    action()
            except BaseException as error:
                self._error = error
                self._api.runtime.stop_simulation(state)

        return callback

    def run(self, after_step, in_iteration=None):
        runtime, state = self._api.runtime, self._state
        runtime.set_console_output_status(state, False)
        runtime.callback_end_zone_timestep_after_zone_reporting(state, self._guarded(after_step))
        if in_iteration:
            runtime.callback_inside_system_iteration_loop(state, self._guarded(in_iteration))
        with TemporaryDirectory() as folder:
            (model := Path(folder, "model.idf")).write_text(as_text(self._objects), encoding="utf-8")
            weather = data("weather", self._climate.file)
            status = runtime.run_energyplus(state, ["-w", str(weather), "-d", folder, str(model)])
            self.messages = Path(folder, "eplusout.err").read_text(encoding="latin-1")
        runtime.clear_callbacks()
        self._api.state_manager.delete_state(state)
        if self._error or status:
            raise self._error or RuntimeError(f"EnergyPlus failed:\n{self.messages}")


@cache
def design_loads(name):
    """Each zone's peak load in W on the design day. For heating, that day has no sun and no gains."""
    building = BUILDINGS[name]
    cools, climate = building.cools, building.climate
    objects = [each for each in envelope(building) if cools or each[0].lower() not in GAINS]
    day = [7, 21, "SummerDesignDay", climate.hottest, 11] if cools else [1, 21, "WinterDesignDay", climate.coldest, 0]
    air = ["", "", "Dewpoint", 12 if cools else climate.coldest, "", "", "", "", "", 4, 270, "No", "No", "No"]
    objects += [["SizingPeriod:DesignDay", "design", *day, *air, "ASHRAEClearSky", "", "", "", "", int(cools)]]
    place = data("weather", climate.file).read_text(encoding="latin-1").partition("\n")[0].split(",")[6:]
    objects += [["Site:Location", climate.name, *place], ["SimulationControl", "No", "No", "No", "Yes", "No"]]
    for short, zone in building.zones.items():
        objects += equipped(short, zone, "ZoneHVAC:IdealLoadsAirSystem", building.band[cools], cools, f"{short} in")
        objects += [["ZoneHVAC:IdealLoadsAirSystem", short, "", f"{short} in"]]
    load = f"Zone Air System Sensible {'Cooling' if cools else 'Heating'} Rate"
    model, rows = EnergyPlus(objects, climate, {short: (load, zone) for short, zone in building.zones.items()}), []
    model.run(lambda: model.is_warming_up or rows.append(model.read()))
    return {short: round(max(row[short] for row in rows), -1) for short in building.zones}


def model_of(building, days):
    first, last = building.start, building.start + timedelta(days - 1)
    period = ["RunPeriod", "run", first.month, first.day, first.year, last.month, last.day, last.year, "", "No", "No"]
    shell = envelope(building)
    return [*shell, *plant(building, shell, sizes(building, design_loads(building.name))), period]


def _variables(building):
    heat, power = "Heat Pump Load Side Heat Transfer Rate", "Heat Pump Electricity Rate"
    if building.has_boiler:
        heat, power = "Boiler Heating Rate", "Boiler NaturalGas Rate"
    variables = {
        "outdoor_temp": ("Site Outdoor Air Drybulb Temperature", "Environment"),
        "supply_temp": ("System Node Temperature", "supply"),
        "mains_temp": ("System Node Temperature", "mains out"),
        "source_heat": (heat, "source"),
        "source_power": (power, "source"),
    }
    for name, zone in building.zones.items():
        variables[f"{name}_temp"] = "Zone Mean Air Temperature", zone
        variables[f"{name}_return"] = "System Node Temperature", f"{name} out"
        variables[f"{name}_flow"] = "System Node Mass Flow Rate", f"{name} in"
        if building.cools:
            variables[f"{name}_humidity"] = "Zone Air Relative Humidity", zone
            variables[f"{name}_dew_point"] = "Zone Mean Air Dewpoint Temperature", zone
    return variables


def couple(building, days, answer):
    """Run the building. After each step, `answer` gets its true values and returns the outputs for the next step.

    The outputs are `supply_setpoint` in °C and each `ZONE_valve` in %. Until the run begins, a proportional loop holds
    each room about 0.5 K inside the comfort band.
    """
    model = EnergyPlus(model_of(building, days), building.climate, _variables(building))
    sized, (low, high), outputs = sizes(building, design_loads(building.name)), building.band, {}

    def warm_up(values):
        temps = {name: values[f"{name}_temp"] for name in building.zones}
        errors = {name: temp - high + 1 if building.cools else low + 1 - temp for name, temp in temps.items()}
        valves = {f"{name}_valve": min(max(50 * error, 0), 100) for name, error in errors.items()}
        return valves | {"supply_setpoint": (2 * building.emitter.water + 20) / 3}

    def set_valves():
        """EnergyPlus's radiator has no valve to drive, so its inlet's flow is limited anew in each iteration."""
        for name, (_, flow) in sized.items():
            actuator = "Hydronic Low Temp Radiant", "Water Mass Flow Rate", name
            if building.has_radiators:
                actuator = "System Node Setpoint", "Mass Flow Rate Maximum Available Setpoint", f"{name} in"
            model.write(actuator, flow * outputs.get(f"{name}_valve", 0) / 100)

    def after_step():
        values = model.read()
        for name in building.zones:
            values[f"{name}_heat"] = (
                WATER * values[f"{name}_flow"] * abs(values["mains_temp"] - values[f"{name}_return"])
            )
        outputs.update((warm_up if model.is_warming_up else answer)(values))
        model.write(("Schedule:Constant", "Schedule Value", "supply setpoint"), outputs["supply_setpoint"])
        set_valves()

    model.run(after_step, set_valves if building.has_radiators else None)
    return model.messages
