# Combined heat and power with a seasonal borehole store: the campus plant at Amherst, Massachusetts,
# with the store and the figures that McDaniel (2015) proposes for it.
#
#   stoker demo chp-borehole        the last evening of winter, and the changeover to charging
#   stoker simulate chp-borehole --scenario published --weather chicopee.tmy3.csv      five years
#   stoker compare chp-borehole published+no-store published --weather chicopee.tmy3.csv
#   stoker verify chp-borehole      does it cope with the faults at the end of this file?
#
# docs/validation/chp-borehole.md sets the published results beside ours, and lists what is assumed.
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
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], fallback: 0 degC,
                     label: outdoor temperature}
      loop_temp:    {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],  # inlet
                     label: borehole inlet temperature}
      supply_temp:  {table: input, address: 2, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],  # outlet
                     label: borehole outlet temperature}
      ground_temp:  {table: input, address: 3, type: int16, scale: 0.01, unit: degC, invalid: [0x8000],  # mean
                     label: ground temperature}
      generated:    {table: input, address: 4, scale: 0.001, unit: MW, label: power generated}
      gas_rate:     {table: input, address: 5, scale: 0.01, unit: MW, label: gas burnt}
      lng_rate:     {table: input, address: 6, scale: 0.01, unit: MW, label: LNG burnt}
      diesel_rate:  {table: input, address: 7, scale: 0.01, unit: MW, label: diesel burnt}
      charge_flow:     {table: discrete, address: 0, label: charging flow switch}  # a flow switch
      charge_valve:    {table: coil, address: 0, output: {safe: shut}}
      discharge_valve: {table: coil, address: 1, output: {safe: shut}}
      charge_pump:     {table: holding, address: 0, unit: "%", output: {safe: 0, range: [0, 100]}}
      discharge_pump:  {table: holding, address: 1, unit: "%", output: {safe: 0, range: [0, 100]}}
      # The share of the radiators that is on the store. The others stay on steam.
      load_share: {table: holding, address: 2, scale: 0.1, unit: "%", output: {safe: 0, range: [0, 100]},
                   label: campus load on the store}
      sim_time: {table: input, address: 100, type: uint32}
      sim_done: {table: holding, address: 100, type: uint32}
  steam_plant:  # its own control holds the steam pressure. Stoker says what may run, and how much to fire beyond that.
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none
    points:
      steam_need:  {node: "nsu=urn:example:chp;s=Header.Need", unit: lb/h}
      spare_steam: {node: "nsu=urn:example:chp;s=Header.Spare", unit: lb/h}
      # The campus must have its steam whatever becomes of Stoker, so these are safe when they run.
      gas_turbine:   {node: "nsu=urn:example:chp;s=Turbine.Load", unit: "%", output: {safe: 88, range: [0, 100]}}
      gas_boiler:    {node: "nsu=urn:example:chp;s=GasBoiler.Limit", unit: "%", output: {safe: 0, range: [0, 100]}}
      lng_boiler:    {node: "nsu=urn:example:chp;s=LNGBoiler.Enable", output: {safe: true}, label: LNG boiler}
      diesel_boiler: {node: "nsu=urn:example:chp;s=DieselBoiler.Enable", output: {safe: true}}
      duct_burner:   {node: "nsu=urn:example:chp;s=DuctBurner.Extra", unit: "%", output: {safe: 0, range: [0, 100]}}

lockstep: {time: sim_time, done: sim_done}

control:
  # ---- The steam plant ----
  spare_gas:  # what the pipeline has left once the gas turbine and the duct burner have met the campus's need
    type: by_month
    label: spare pipeline gas
    values: [0 MW, 0 MW, 0 MW, 0 MW, 20 MW, 20 MW, 20 MW, 20 MW, 20 MW, 0 MW, 0 MW, 0 MW]
  turbine_load: {type: value, value: 88 %, adjustable: [50 %, 100 %], drives: gas_turbine}
  gas_allowed:  {type: value, value: spare_gas * 82.6 % / (125000 lb/h * 1369 Btu/lb), drives: gas_boiler,
                 label: gas boiler's limit}
  burn_lng:     {type: value, value: false, adjustable: true, drives: lng_boiler,  # it comes before diesel
                 label: use of LNG}
  burn_diesel:  {type: value, value: true, drives: diesel_boiler, label: use of diesel}

  # ---- What is wanted of the store. The scenario `plan` puts a seasonal plan behind these two. ----
  summer:        {type: by_month, values: [off, off, off, off, on, on, on, on, on, off, off, off]}
  charge_wanted: {type: value, value: "if(summer, 100 %, 0 %)", label: request to charge}
  draw_wanted:   {type: value, value: "if(summer, 0 %, 100 %)", label: request to draw}

  # ---- Charging ----
  spare_firing:  # as a share of the duct burner's range, which is from 40,000 to 100,000 lb/h
    type: value
    label: spare duct firing
    value: clamp(min(100000 lb/h - steam_need, spare_gas * 82.9 % / 1369 Btu/lb) / 60000 lb/h, 0 %, 100 %)
  extra_firing:  # backs off before the loop is too hot for its plastic pipes
    type: limiter
    label: extra duct firing
    input: charge_wanted * spare_firing
    measured: loop_temp
    limit: 88 degC
    band: 50 K
    enable: charge_wanted > 0 % and charge_flow
    drives: duct_burner

  # ---- The changeover ----
  coldness: {type: reset_curve, input: outdoor_temp, curve: [[0 degC, 100 %], [20 degC, 0 %]], label: outdoor cold}
  season:
    type: mode_table
    label: borehole store
    wait:  # no pump starts against a valve that is still moving
      charge_pump:    {for: [charge_valve, discharge_valve], travel_time: 2 min}
      discharge_pump: {for: [charge_valve, discharge_valve], travel_time: 2 min}
    modes:
      charge:
        label: charging
        when: charge_wanted > 0 %
        set:
          charge_valve: open
          discharge_valve: shut
          # It follows the steam: that which has been asked for too, so that it is never behind.
          charge_pump: clamp(max(spare_steam, extra_firing * 60000 lb/h) / 39713 kg/h, 25 %, 100 %)
          discharge_pump: 0
          load_share: 0
      discharge:
        label: discharging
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
    label: pipe overheat protection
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

currency: USD
tariffs:  # the thesis's marginal costs. What the plant makes is a negative purchase.
  electricity: {price: 85 per MWh, co2: 458.1 kg/MWh, nox: 0.259 kg/MWh, so2: 0.567 kg/MWh}
  gas:         {price: 32.46 per MWh, co2: 203.68 kg/MWh, nox: 0.167 kg/MWh, so2: 0.00105 kg/MWh}
  lng:         {price: 79.88 per MWh, co2: 203.68 kg/MWh, nox: 0.167 kg/MWh, so2: 0.00105 kg/MWh}
  diesel:      {price: 89.06 per MWh, co2: 246.25 kg/MWh, nox: 0.200 kg/MWh, so2: 0.00079 kg/MWh}

economics: {capital_cost: 27333771, discount_rate: 3.1 %, lifetime_years: [20, 30, 40, 50]}

kpis:
  stored_mwh:       {value: store.charged, in: MWh, last: 365 d, label: Heat stored}
  to_load_mwh:      {value: campus.delivered, in: MWh, last: 365 d, label: Heat to the campus}
  lost_mwh:         {value: store.loss, in: MWh, last: 365 d, label: Lost from the store}
  pumps_mwh:        {value: charge_pump.electricity + discharge_pump.electricity, in: MWh, last: 365 d, label: Pumping}
  extra_gas_mwh:    {value: recovery_boiler.spare_fuel, in: MWh, last: 365 d, label: Extra gas}
  extra_power_mwh:  {value: high_turbine.spare_work + low_turbine.spare_work, in: MWh, last: 365 d, label: Extra power}
  too_cool_share:   {value: campus.too_cool / campus.delivered, last: 365 d, label: Share under 40 °C}
  store_efficiency: {value: to_load_mwh / stored_mwh, label: Store efficiency}
  ground_max_degc:  {highest: store.mean_temp, in: degC, last: 365 d, label: Warmest ground}
  ground_min_degc:  {lowest: store.mean_temp, in: degC, last: 365 d, label: Coolest ground}
  ground_end_degc:  {final: store.mean_temp, in: degC, label: Ground at the end}
  loop_max_degc:    {highest: store.inlet_temp, in: degC, label: Hottest water to the store}
  # As the thesis counts it: diesel saved, and electricity made, less the gas for it. The pumps are left out.
  annual_saving:
    value: to_load_mwh / 83.37 % * 89.06 + extra_power_mwh * 85 - extra_gas_mwh * 32.46
    in: USD
    label: Saved a year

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

  ten-years:  # from cold ground, with the gas prices of 2013 to 2014 month by month
    <<: *published
    simulate: {start: 2027-01-01, duration: 3653 d, step: 1 h}
    tariffs.gas.price:
      {unit: per MMBtu, monthly: [9.61, 9.61, 9.57, 9.78, 9.77, 9.77, 9.54, 9.19, 9.19, 9.06, 9.61, 9.56]}

  # The following go after one of those: `published+no-store`, `ten-years+plan`.
  no-store:  # the baseline: all radiators stay on steam
    control.charge_wanted.value: 0 %
    control.draw_wanted.value: 0 %
    economics.capital_cost: 0

  lng:  # the back-up fuel is LNG
    control.burn_lng.value: true
    kpis.annual_saving.value: to_load_mwh / 82.6 % * 79.88 + extra_power_mwh * 85 - extra_gas_mwh * 32.46

  plan:  # a seasonal plan in place of the calendar, and of any yearly shares
    control.yearly_share: null
    control.ground_capacitance: {type: value, value: 11750 * 125.729 m³ * 3.3 MJ/m³K}
    control.coolest_ground: {type: value, value: 40 degC, adjustable: [35 degC, 55 degC]}  # for the radiators
    control.usual_load:  # no weather forecast reaches a year ahead
      type: by_month
      values: [8.6 MW, 8.8 MW, 7.6 MW, 6.1 MW, 0 MW, 0 MW, 0 MW, 0 MW, 0 MW, 4.4 MW, 6.7 MW, 8.4 MW]
    control.usual_spare_steam:
      {type: value, value: "min(38400 lb/h, spare_gas * 82.9 % / 1369 Btu/lb)"}
    control.plan:
      type: storage_dispatch
      label: storage plan
      outdoor: outdoor_temp
      horizon: 450 d
      slot: 1 d
      every: 14 d
      expected_load: usual_load
      store:  # counted from the undisturbed ground. From about 73 °C the limiter slows the charging.
        content: ground_capacitance * (ground_temp - 13 degC)
        capacity: ground_capacitance * (73 degC - 13 degC)
        reserve: ground_capacitance * (coolest_ground - 13 degC)
        loss_full: 700 kW
      sources:
        spare:  # of each pound's 1,369 Btu, the turbines take 206 and the condensate keeps about 130
          serves: store
          output: usual_spare_steam * 1033 Btu/lb
          uses: {gas: usual_spare_steam * 1369 Btu/lb / 82.9 %, electricity: -usual_spare_steam * 206 Btu/lb}
        boilers:
          serves: load
          output: 10 MW
          uses: {diesel: "if(burn_lng, 0 MW, 10 MW / 83.37 %)", lng: "if(burn_lng, 10 MW / 82.6 %, 0 MW)"}
    forecasts.weather: {simulated: last_days}
    # Without a plan, the calendar stands in.
    control.charge_wanted.value: if(spare_gas == 0 MW, 0 %, if(plan, plan.spare, if(summer, 100 %, 0 %)))
    control.draw_wanted.value:
      if(ground_temp < coolest_ground or usual_load == 0 MW, 0 %,
         if(plan, min(plan.draw_power / usual_load, 100 %), 100 %))

  warm-only:  # the radiators refuse what is too cool, and take steam for it
    plant.components.campus.lowest: 40 degC

  # Other stores in the same place.
  pit: &one-pass
    plant.components.store:
      {type: pit_store, volume: 900000 m³, depth: 20 m, soil_conductivity: 1.25 W/mK, soil_heat_capacity: 3.3 MJ/m³K,
       undisturbed_temp: 13 degC, lid_thickness: 0.4 m, lid_conductivity: 0.05 W/mK, lid_overhang: 2 m}
    # The water is heated and cooled in one pass, so it flows slowly, and the burner moves its temperature further.
    plant.components.charge_pump: {type: pump, flow: 210 m³/h, power: 7 kW, power_exponent: 1}
    plant.components.discharge_pump: {type: pump, flow: 210 m³/h, power: 7 kW, power_exponent: 1}
    plant.components.campus.lowest: 25 degC
    control.season.modes.charge.set.charge_pump: 100
    control.extra_firing.band: 120 K
    meters.pumps.power: (charge_pump + discharge_pump) * 7 kW
    economics.capital_cost: null
  aquifer:
    <<: *one-pass
    plant.components.store:
      {type: aquifer_store, volume: 800000 m³, thickness: 40 m, soil_conductivity: 1.25 W/mK,
       soil_heat_capacity: 3.3 MJ/m³K, undisturbed_temp: 13 degC}
  phase-change:  # sodium acetate trihydrate, for about twelve days of the full load
    plant.components.store:
      {type: phase_change_store, volume: 20000 m³, density: 1300 kg/m³, latent_heat: 250 kJ/kg, melting_temp: 58 degC,
       melting_range: 2 K, specific_heat: 2.1 kJ/kgK, liquid_specific_heat: 3 kJ/kgK, effectiveness: 80 %,
       loss: 1000 W/K, room: outdoors, initial: 40 degC}
    plant.components.campus.lowest: 38 degC
    control.extra_firing.limit: 80 degC  # once all has melted, it warms quickly
    economics.capital_cost: null

  # The rest are tests, for `stoker verify`.
  changeover:
    simulate: {start: 2027-04-30 23:50, duration: 1 h, step: 10 s}
    expect.valves_move_first: {that: charge_pump == 0 % or (charge_valve.is_open and discharge_valve.is_shut)}
    expect.charging_begins:   {after: 10 min, within: 40 min, that: condenser.power > 10 MW}
    expect.nothing_is_vented: {that: header.spare - condenser.steam < 1 lb/h}

  hot-ground:  # a small field at the end of the summer
    simulate: {start: 2027-09-01, duration: 2 d, step: 1 min}
    plant.components.store.boreholes: 6000
    plant.components.store.initial: 75 degC
    expect.loop_is_safe:     {that: store.inlet_temp < 89 degC}
    expect.charging_goes_on: {after: 1 h, that: 10 % < duct_burner < 60 %}

  limiter-set-too-high:
    simulate: {start: 2027-09-01, duration: 3 h, step: 5 s}
    plant.components.store.initial: 82 degC
    control.extra_firing.limit: 120 degC
    expect.interlock_trips: {after: loop_temp > 89.5 degC, within: 10 s, that: duct_burner == 0 %}
    expect.loop_is_safe:    {that: store.inlet_temp < 90 degC}

  no-flow:
    simulate: {start: 2027-06-01, duration: 6 h, step: 1 min}
    faults.belt: {on: charge_pump, kind: broken_belt, at: 3 h}
    expect.burner_backs_off: {after: belt, within: 3 min, that: duct_burner == 0 %, lasting: 2 h}

  turbine-trips:  # the back-up boilers take over
    simulate: {start: 2027-01-11, duration: 3 h, step: 1 min}
    faults.trip: {on: gas_turbine, kind: stuck, size: 0 %, at: 1 h}
    control.burn_lng.value: true
    expect.steam_holds: {that: header.shortfall < 1 lb/h}
    expect.both_burn:   {after: trip, within: 2 min, that: lng_rate > 0 MW and diesel_rate > 0 MW}
