# Combined heat and power with a seasonal borehole store: the campus plant at Amherst, Massachusetts,
# with the store and the figures that McDaniel (2015) proposes for it.
#
#   stoker demo chp-borehole        the last evening of winter, and the changeover to charging
#   stoker simulate chp-borehole --scenario published --weather chicopee.tmy3.csv      five years
#   stoker compare chp-borehole published+no-store published --weather chicopee.tmy3.csv
#   stoker verify chp-borehole      does it cope with the faults at the end of this file?
#
# docs/chp-borehole.md sets the published results beside ours, and lists what is assumed.
#
# Gas is cheap in summer and short in winter, when the plant burns diesel. So in summer it fires its
# heat recovery boiler fully, makes more electricity, and puts the spare steam's heat in the ground.
#
#   gas turbine ─▶ heat recovery boiler ─┬─▶ steam turbines ─┬─▶ the campus's steam
#                  with duct burner      │                   └─▶ condenser ─┐ charge pump and valve
#   back-up boilers ─────────────────────┘                              boreholes
#                                                      the campus's radiators ─┘ discharge pump and valve
format: 1
name: chp-borehole
timezone: America/New_York
scan: 1 s

devices:
  pump_house:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], fallback: 0 degC}
      loop_temp:    {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}  # into the ground
      supply_temp:  {table: input, address: 2, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}  # to the radiators
      ground_temp:  {table: input, address: 3, type: int16, scale: 0.01, unit: degC, invalid: [0x8000]}  # the store's mean
      charge_flow:     {table: discrete, address: 0}  # a flow switch
      charge_valve:    {table: coil, address: 0, output: {safe: shut}}
      discharge_valve: {table: coil, address: 1, output: {safe: shut}}
      charge_pump:     {table: holding, address: 0, unit: "%", output: {safe: 0, range: [0, 100]}}
      discharge_pump:  {table: holding, address: 1, unit: "%", output: {safe: 0, range: [0, 100]}}
      # The share of the radiators that is on the store. The others stay on steam.
      load_share: {table: holding, address: 2, scale: 0.1, unit: "%", output: {safe: 0, range: [0, 100]}}
      sim_time: {table: input, address: 100, type: uint32}
      sim_done: {table: holding, address: 100, type: uint32}
  steam_plant:  # its own control holds the steam pressure. Stoker says what may run, and how much to fire beyond that.
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none
    points:
      steam_need:  {node: "nsu=urn:example:chp;s=Header.Need", unit: lb/h}
      spare_steam: {node: "nsu=urn:example:chp;s=Header.Spare", unit: lb/h}
      generated:   {node: "nsu=urn:example:chp;s=Generator.Power", unit: MW}
      gas_rate:    {node: "nsu=urn:example:chp;s=Fuel.Gas", unit: MW}
      lng_rate:    {node: "nsu=urn:example:chp;s=Fuel.LNG", unit: MW}
      diesel_rate: {node: "nsu=urn:example:chp;s=Fuel.Diesel", unit: MW}
      # The campus must have its steam whatever becomes of Stoker, so these are safe when they run.
      gas_turbine:   {node: "nsu=urn:example:chp;s=Turbine.Load", unit: "%", output: {safe: 88, range: [0, 100]}}
      gas_boiler:    {node: "nsu=urn:example:chp;s=GasBoiler.Limit", unit: "%", output: {safe: 0, range: [0, 100]}}
      lng_boiler:    {node: "nsu=urn:example:chp;s=LNGBoiler.Enable", output: {safe: true}}
      diesel_boiler: {node: "nsu=urn:example:chp;s=DieselBoiler.Enable", output: {safe: true}}
      duct_burner:   {node: "nsu=urn:example:chp;s=DuctBurner.Extra", unit: "%", output: {safe: 0, range: [0, 100]}}

lockstep: {time: sim_time, done: sim_done}

control:
  # ---- The steam plant ----
  spare_gas:  # what the pipeline has left once the gas turbine and the duct burner have met the campus's need
    type: by_month
    values: [0 MW, 0 MW, 0 MW, 0 MW, 20 MW, 20 MW, 20 MW, 20 MW, 20 MW, 0 MW, 0 MW, 0 MW]
  turbine_load: {type: value, value: 88 %, adjustable: [50 %, 100 %], drives: gas_turbine}
  gas_allowed:  {type: value, value: spare_gas * 82.6 % / (125000 lb/h * 1369 Btu/lb), drives: gas_boiler}
  burn_lng:     {type: value, value: false, adjustable: true, drives: lng_boiler}  # it comes before diesel
  burn_diesel:  {type: value, value: true, drives: diesel_boiler}

  # ---- What is wanted of the store. The scenario `plan` puts a seasonal plan behind these two. ----
  summer:        {type: schedule, dates: 05-01 to 09-30}
  charge_wanted: {type: value, value: "if(summer, 100 %, 0 %)"}
  draw_wanted:   {type: value, value: "if(summer, 0 %, 100 %)"}

  # ---- Charging ----
  spare_firing:  # as a share of the duct burner's range, which is from 40,000 to 100,000 lb/h
    type: value
    value: clamp(min(100000 lb/h - steam_need, spare_gas * 82.9 % / 1369 Btu/lb) / 60000 lb/h, 0 %, 100 %)
  extra_firing:  # backs off before the loop is too hot for its plastic pipes
    type: limiter
    input: charge_wanted * spare_firing
    measured: loop_temp
    limit: 88 degC
    band: 60 K
    enable: charge_wanted > 0 % and charge_flow
    drives: duct_burner

  # ---- The changeover ----
  coldness: {type: reset_curve, input: outdoor_temp, curve: [[0 degC, 100 %], [20 degC, 0 %]]}
  season:
    type: mode_table
    wait:  # no pump starts against a valve that is still moving
      charge_pump:    {for: [charge_valve, discharge_valve], travel_time: 2 min}
      discharge_pump: {for: [charge_valve, discharge_valve], travel_time: 2 min}
    modes:
      charge:
        when: charge_wanted > 0 %
        set:
          charge_valve: open
          discharge_valve: shut
          # It follows the steam: that which has been asked for too, so that it is never behind.
          charge_pump: clamp(max(spare_steam, extra_firing * 60000 lb/h) / 39713 kg/h, 10 %, 100 %)
          discharge_pump: 0
          load_share: 0
      discharge:
        when: draw_wanted > 0 %
        set:
          charge_valve: shut
          discharge_valve: open
          charge_pump: 0
          discharge_pump: max(coldness * draw_wanted, 2 %)
          load_share: draw_wanted
      idle:
        set: {charge_valve: shut, discharge_valve: shut, charge_pump: 0, discharge_pump: 0, load_share: 0}

interlocks:
  loop_too_hot:  # behind the limiter. It binds an operator's override too, and trips when the sensor is lost.
    when: loop_temp > 89.5 degC
    release_when: loop_temp < 85 degC
    force: {duct_burner: 0}

meters:
  gas:       {carrier: gas, power: gas_rate}
  lng:       {carrier: lng, power: lng_rate}
  diesel:    {carrier: diesel, power: diesel_rate}
  generator: {carrier: generated, power: generated}
  pumps:     {carrier: electricity, power: charge_pump * 173.5 kW + discharge_pump * 132.7 kW}

plant:
  weather:
    type: normals  # monthly means of NREL's typical year (TMY3) for Chicopee Falls
    latitude: 42.2
    longitude: -72.53
    temperature: [-0.4 degC, -1.1 degC, 2.0 degC, 7.3 degC, 13.1 degC, 18.7 degC,
                  22.2 degC, 20.2 degC, 15.5 degC, 11.1 degC, 5.2 degC, 1.5 degC]
    sun: [1.36 kWh/m², 2.42 kWh/m², 3.87 kWh/m², 4.34 kWh/m², 5.36 kWh/m², 4.94 kWh/m²,
          5.14 kWh/m², 4.50 kWh/m², 4.05 kWh/m², 3.18 kWh/m², 1.85 kWh/m², 0.90 kWh/m²]

  components:
    gas_turbine: {type: gas_turbine, output: 10 MW, efficiency: 29 %}
    recovery_boiler:  # 40,000 and 100,000 lb/h with the turbine at its usual 88 %
      {type: heat_recovery_boiler, turbine: gas_turbine, unfired: 45455 lb/h, fired: 105455 lb/h, efficiency: 82.9 %}
    gas_boiler:    {type: steam_boiler, output: 125000 lb/h, efficiency: 82.6 %, fuel: gas}
    lng_boiler:    {type: steam_boiler, output: 125000 lb/h, efficiency: 82.6 %, fuel: lng}
    diesel_boiler: {type: steam_boiler, output: 125000 lb/h, efficiency: 83.37 %, fuel: diesel}
    high_turbine:  {type: steam_turbine, output: 2 MW, enthalpy_drop: 65.8 Btu/lb, demand_share: 43 %}
    low_turbine:   {type: steam_turbine, output: 4 MW, enthalpy_drop: 140.1 Btu/lb, demand_share: 32 %}
    generator:     {type: generator, shafts: [gas_turbine, high_turbine, low_turbine]}
    header:
      type: steam_header
      enthalpy: 1369 Btu/lb
      boilers: [recovery_boiler, gas_boiler, lng_boiler, diesel_boiler]
      turbines: [high_turbine, low_turbine]
      heat: campus.rest
      # For your own hours, write {file: steam.csv, column: Steam, unit: lb/h, every_year: true}
      demand: [180000 lb/h, 170000 lb/h, 140000 lb/h, 100000 lb/h, 61600 lb/h, 61600 lb/h,
               61600 lb/h, 61600 lb/h, 61600 lb/h, 100000 lb/h, 125000 lb/h, 160000 lb/h]
    condenser: {type: condenser, steam: header, pinch: 15 K, subcooling: 15 K, hottest: 126 degC}

    store:
      type: duct_store
      boreholes: 11750
      volume_per_borehole: 125.729 m³
      in_series: 3
      depth: 30 m
      top_depth: 1 m
      diameter: 150 mm
      pipe_outer_diameter: 28.58 mm
      pipe_inner_diameter: 21.92 mm
      pipe_conductivity: 0.42 W/mK
      shank_spacing: 81.4 mm
      grout_conductivity: 1.25 W/mK
      soil_conductivity: 1.25 W/mK
      soil_heat_capacity: 3.3 MJ/m³K
      undisturbed_temp: 13 degC
      initial: 58 degC  # as at New Year, once it has been in use for some years
      lid_thickness: 0.4 m
      lid_conductivity: 0.05 W/mK
      lid_overhang: 6 m
    campus:  # its radiators
      type: imposed_load
      demand: {by_outdoor_temp: [[0 degC, 9650 kW], [20 degC, 0 kW]]}
      season: [1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]
      needs: 40 degC
    # The power is the flow times 89.6 kPa, at an efficiency of 75 %.
    charge_pump:     {type: pump, flow: 5228.4 m³/h, power: 173.5 kW, power_exponent: 1}
    discharge_pump:  {type: pump, flow: 4000 m³/h, power: 132.7 kW, power_exponent: 1}
    charge_valve:    {type: valve, travel_time: 2 min}
    discharge_valve: {type: valve, travel_time: 2 min}

  circuits:
    charging:    {fluid: water, path: [charge_pump, condenser, charge_valve, store.down]}
    discharging: {fluid: water, path: [discharge_pump, store.up, discharge_valve, campus]}

  wiring:
    outdoor_temp: weather.temp
    loop_temp: store.inlet_temp
    supply_temp: store.outlet_temp
    ground_temp: store.mean_temp
    charge_flow: charge_pump.running
    load_share: campus
    steam_need: header.need
    spare_steam: header.spare
    generated: generator.power
    gas_rate: gas_turbine.fuel_rate + recovery_boiler.fuel_rate + gas_boiler.fuel_rate
    lng_rate: lng_boiler.fuel_rate
    diesel_rate: diesel_boiler.fuel_rate
    duct_burner: recovery_boiler

tariffs:  # the thesis's marginal costs. What the plant makes is a negative purchase.
  electricity: {price: 85 per MWh, co2: 458.1 kg/MWh}
  gas:         {price: 32.46 per MWh, co2: 203.68 kg/MWh}
  lng:         {price: 79.88 per MWh, co2: 203.68 kg/MWh}
  diesel:      {price: 89.06 per MWh, co2: 246.25 kg/MWh}

simulate: {start: 2027-04-24, duration: 14 d, step: 10 min}

scenarios:
  demo:
    simulate.start: 2027-04-30 21:00
    plant.components.store.initial: 45 degC

  published: &published  # five years from cold ground. The load is let in by degrees.
    simulate: {start: 2027-01-01, duration: 1826 d, step: 1 h}
    plant.components.store.initial: null
    control.yearly_share: {type: by_year, values: [18 %, 51.6 %, 73.4 %, 100 %]}
    control.draw_wanted.value: if(summer, 0 %, yearly_share)

  no-flow:
    simulate: {start: 2027-06-01, duration: 6 h, step: 1 min}
    faults.belt: {on: charge_pump, kind: broken_belt, at: 3 h}
    expect.burner_backs_off: {after: belt, within: 3 min, that: duct_burner == 0 %, lasting: 2 h}
