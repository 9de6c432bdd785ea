# A boiler with outdoor reset, and a solar pump that charges a tank.
#
#   stoker check boiler-house       is the file sound?
#   stoker simulate boiler-house    a winter week, in a few seconds
#   stoker demo boiler-house        watch it run over Modbus and OPC UA
#   stoker verify boiler-house      does it cope with the faults at the end of this file?
#
# To make it your own plant, change `devices`, then `control`. All from `lockstep` down is for the
# emulator and the console's schematic, and you can delete it.
format: 1
name: boiler-house
timezone: Europe/Berlin
scan: 1 s

# ---- What is wired where. A point with an `output` key is written; all others are only read. ----
devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit_id: 1
    heartbeat: alive  # counts up in every scan, for the panel's own watchdog
    points:
      outdoor_temp:   {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], valid: [-45, 55],
                       fallback: 0 degC, label: outdoor temperature}  # a lost sensor must not stop the heating
      collector_temp: {table: input, address: 1, type: int16, scale: 0.1, unit: degC, label: collector temperature}
      tank_temp:      {table: input, address: 2, type: float32, word_order: little, unit: degF, label: tank temperature}
      room_temp:      {table: input, address: 4, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                       label: room temperature}
      heating_flow:   {table: discrete, address: 0, label: heating flow switch}
      alive:          {table: holding, address: 0, type: uint16}
      solar_pump:     {table: coil, address: 0, output: {safe: false, min_on: 2 min, min_off: 1 min}}
      heating_pump:
        table: coil
        address: 1
        output:
          safe: true     # moving water does not freeze
          idle: false
          run_on: 5 min  # pump overrun: carries the heat away after the burner, which requires it
          proof: {when: heating_flow, within: 2 min}
      sim_time: {table: input, address: 100, type: uint32}    # these two are only for --lockstep;
      sim_done: {table: holding, address: 100, type: uint32}  # delete them with `lockstep` below
  boiler:
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none
    points:
      supply_temp: {node: "nsu=urn:example:boiler;s=Supply", unit: degC, label: supply temperature}
      burner:      {node: "nsu=urn:example:boiler;s=Firing", unit: "%",
                    output: {safe: 0, range: [0, 100], requires: heating_pump}}

# ---- What should happen. Each block has a value under its own name, which any other can use. ----
control:
  solar_charge:
    type: differential
    label: solar charging
    hot: collector_temp
    cold: tank_temp
    on_above: 6 K
    off_below: 2 K
    drives: solar_pump

  heating_limit:
    type: value
    label: heating limit
    value: 16 degC
    adjustable: [10 degC, 22 degC]  # an operator may change it in the console, within these limits
  heating_season:
    type: value
    label: heating season
    value: outdoor_temp < heating_limit
  supply_target:
    type: reset_curve
    label: heating curve
    input: outdoor_temp
    curve: [[-15 degC, 75 degC], [15 degC, 35 degC]]
  firing:
    type: pi
    label: boiler control
    measured: supply_temp
    setpoint: supply_target
    band: 20 K
    integral_time: 5 min
    enable: heating_season
    drives: burner

  pump_exercise:  # a pump that stands all summer seizes
    type: schedule
    label: pump exercise
    week: {mon: 12:00-12:05}
    occupancy: false
    adjustable: true
  circulation:
    type: value
    value: heating_season or pump_exercise
    drives: heating_pump

# ---- What must happen, whatever the blocks or an operator want. The first in the file wins. ----
interlocks:
  boiler_overheat:
    label: overheat protection
    when: supply_temp > 95 degC  # it also trips when supply_temp is not good
    force: {burner: 0}
    advice: Check that the heating pump turns, and the water pressure.
  frost_protection:
    label: frost protection
    when: supply_temp < 5 degC or room_temp < 5 degC
    release_when: supply_temp > 25 degC
    on_bad: ignore  # never fire blind
    force: {heating_pump: true, burner: 50}
  tank_full:
    label: tank temperature limit
    when: tank_temp > 85 degC
    release_when: tank_temp < 80 degC
    force: {solar_pump: false}
    severity: info

alarms:
  house_cold:
    when: room_temp < 16 degC
    delay: 1 h
    severity: critical
    message: The house is getting cold.
    advice: Look for an open window, and check that the burner fires.

# ---- What the console and the metrics count as energy. With no meters to read, these are estimates. ----
meters:
  boiler: {carrier: gas, power: burner * 24 kW / 0.92}
  pumps:  {carrier: electricity, power: heating_pump * 45 W + solar_pump * 30 W}

figures:
  comfort:
    house: {measured: room_temp, low: 20 degC}

currency: EUR
tariffs:
  electricity: {price: 0.35 per kWh, co2: 0.38 kg/kWh}
  gas:         {price: 0.11 per kWh, co2: 0.20 kg/kWh}

lockstep: {time: sim_time, done: sim_done}

# ---- The emulated plant. A point is wired to the component of its own name, or under `wiring`. ----
plant:
  weather:
    type: normals  # round figures for Berlin
    latitude: 52.5
    longitude: 13.4
    temperature: [1 degC, 2 degC, 5 degC, 10 degC, 14 degC, 18 degC, 20 degC, 19 degC, 15 degC, 10 degC, 5 degC, 2 degC]
    sun: [0.6 kWh/m², 1.3 kWh/m², 2.4 kWh/m², 4.1 kWh/m², 5.1 kWh/m², 5.5 kWh/m²,
          5.2 kWh/m², 4.4 kWh/m², 3.0 kWh/m², 1.7 kWh/m², 0.7 kWh/m², 0.5 kWh/m²]

  components:
    house:
      type: zone
      floor_area: 200 m²
      shell_conductance: 320 W/K
      shell_capacitance: 50 MJ/K
      interior_capacitance: 25 MJ/K
      infiltration: 250 m³/h
      window_area: 25 m²
      gains: 500 W
      comfort: {low: 20 degC}
    gas_boiler:   {type: boiler, output: 24 kW, efficiency: 0.92, capacitance: 400 kJ/K, initial: 45 degC}
    radiators:    {type: radiator, room: house, output: 14 kW, initial: 40 degC}
    heating_pump: {type: pump, flow: 1.2 m³/h, power: 45 W}
    pump_valve:   {type: valve, initial: 100 %}  # a hand valve: no point drives it, but a fault can shut it

    collector:  {type: collector, area: 6 m², optical_efficiency: 0.75, loss_coefficient: 4 W/m²K, test_flow: 300 l/h}
    tank:       {type: tank, volume: 400 l, draw_off: 160 l/d, initial: 25 degC}
    solar_pump: {type: pump, flow: 240 l/h, power: 30 W}

    outdoor_temp:   {type: sensor, at: weather.temp, lag: 5 min}
    room_temp:      {type: sensor, at: house.temp, lag: 2 min}
    supply_temp:    {type: sensor, at: gas_boiler.temp, lag: 10 s, resolution: 0.1 K}
    collector_temp: {type: sensor, at: collector.plate_temp, lag: 20 s}
    tank_temp:      {type: sensor, at: tank.bottom_temp, lag: 1 min}

  circuits:  # each is a closed loop, in the order of flow
    heating: {fluid: water, path: [heating_pump, pump_valve, gas_boiler, radiators]}
    solar:   {fluid: glycol, path: [solar_pump, collector, tank.down]}

  wiring:
    burner: gas_boiler
    heating_flow: heating_pump.running

kpis:
  solar_kwh: {value: tank.charged / 1 kWh, label: Solar heat stored}

simulate: {start: 2027-01-11, duration: 7 d, step: 1 min}

# ---- Variants, for --scenario. Each maps paths in this file to new values. ----
scenarios:
  low-temperature:
    control.supply_target.curve: [[-15 degC, 55 degC], [15 degC, 28 degC]]

  demo:  # `stoker demo` applies the scenario of this name
    simulate.start: 2027-03-20 07:00

  # The rest are tests, for `stoker verify`.
  supply-sensor-lost:
    simulate.duration: 3 h
    faults.cut_wire: {on: supply_temp, kind: open, at: 1 h, duration: 30 min}
    expect.burner_stops:   {after: cut_wire, within: 2 min, that: burner == 0 %, lasting: 25 min}
    expect.burner_resumes: {after: 90 min, within: 2 min, that: burner > 0 %}

  outdoor-sensor-lost:
    simulate.duration: 12 h
    faults.cut_wire: {on: outdoor_temp, kind: open, at: 1 h}
    expect.heating_goes_on: {after: cut_wire, that: gas_boiler.temp > 45 degC}

  no-flow:
    simulate.duration: 3 h
    faults.valve_shut: {on: pump_valve, kind: stuck, size: 0 %, at: 1 h}
    expect.burner_stops: {after: valve_shut, within: 3 min, that: burner == 0 %, lasting: 1 h}
    expect.never_boils:  {that: gas_boiler.temp < 80 degC}

  frost:  # the outdoor sensor claims summer, in a house that has been left to go cold
    plant.weather: {type: sine_day, mean: -15 degC}
    plant.components.house.initial: 8 degC
    plant.components.radiators.initial: 8 degC
    plant.components.gas_boiler.initial: 8 degC
    plant.components.gas_boiler.room: outdoors
    simulate.duration: 2 d
    faults.in_the_sun: {on: outdoor_temp, kind: stuck, size: 25 degC}
    expect.protection_fires: {after: room_temp < 5 degC, within: 3 min, that: heating_pump and burner > 0 %}
    expect.nothing_freezes:  {that: gas_boiler.temp > 3 degC and radiators.outlet_temp > 3 degC}

  summer:  # from a Sunday
    plant.weather: {type: sine_day, mean: 22 degC, swing: 4 K, clearness: 0.6}
    simulate.start: 2027-07-04
    simulate.duration: 2 d
    expect.pump_rests:     {after: 1 h, that: not heating_pump, lasting: 34 h}
    expect.pump_exercised: {after: 36 h, within: 1 min, that: heating_pump, lasting: 4 min}
