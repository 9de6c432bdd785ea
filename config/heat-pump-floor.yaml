# A house with an air-to-water heat pump, a heavy heated floor and a hot water tank. Electricity costs three times as
# much from 16:00 to 21:00. The house is made up, and docs/validation/predictive-heating.md compares its three ways of heating.
#
#   stoker compare heat-pump-floor reset clock predictive     four weeks of winter
#   stoker simulate heat-pump-floor --scenario trial          a randomised trial of two of them
#   stoker demo heat-pump-floor --speed 3600                  it learns for two minutes, and then plans
#
#                        ┌──▶ coil in the tank ──┐
#   pump ──▶ heat pump ──▶ diverter              ├──▶ pump
#                        └──▶ meter ──▶ floor ───┘
format: 1
name: heat-pump-floor
timezone: America/Toronto
scan: 1 s

devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5033
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], fallback: -5 degC,
                     label: outdoor temperature}
      room_temp:    {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                     fallback: 20 degC,  # without its sensor, the house is heated by the reset curve alone
                     label: room temperature}
      supply_temp:  {table: input, address: 2, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                     label: supply temperature}
      tank_temp:    {table: input, address: 3, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                     fallback: 65 degC, label: tank temperature}  # without it, only the floor is heated
      floor_heat:   {table: input, address: 4, type: int16, scale: 0.01, unit: kW, invalid: [0x8000],
                     label: heat to the floor}
      unit_power:   {table: input, address: 5, scale: 0.01, unit: kW, label: heat pump power}
      compressor:   {table: holding, address: 0, scale: 0.1, unit: "%",
                     output: {safe: 0, range: [0, 100], min_on: 10 min, min_off: 10 min, requires: pump}}
      pump:         {table: coil, address: 0, output: {safe: on}}
      diverter:     {table: coil, address: 1, output: {safe: off}, label: valve to the tank}  # on for the tank
      immersion:    {table: coil, address: 2, output: {safe: off}, label: immersion heater}
      sim_time:     {table: input, address: 100, type: uint32}
      sim_done:     {table: holding, address: 100, type: uint32}

lockstep: {time: sim_time, done: sim_done}

control:
  comfort_low:  {type: value, value: 20 degC, adjustable: [16 degC, 22 degC], label: lowest room temperature}
  comfort_high: {type: value, value: 23 degC, adjustable: [22 degC, 26 degC], label: highest room temperature}
  peak_hours:   {type: schedule, week: {daily: 16:00-21:00}, label: peak tariff}

  # The usual way: a reset curve, which a slow loop on the room shifts, and a quick loop on the water.
  supply_curve: {type: reset_curve, input: outdoor_temp, curve: [[-25 degC, 36 degC], [15 degC, 21 degC]],
                 label: heating curve}
  room_target:  {type: value, value: comfort_low, label: room set-point}
  room_loop:
    {type: pi, measured: room_temp, setpoint: room_target, band: 1.5 K, integral_time: 48 h, range: [0 K, 12 K],
     label: room influence}
  supply_target: {type: value, value: supply_curve + room_loop - 4 K, label: supply set-point}
  supply_loop:
    {type: pi, measured: supply_temp, setpoint: supply_target, band: 20 K, integral_time: 20 min, enable: not diverter,
     label: supply control}
  floor_demand: {type: value, value: supply_loop, label: floor demand}  # the scenarios put another way in its place

  # Hot water is made in cheap hours, and at other times only if it runs low.
  tank_hours: {type: schedule, week: {daily: [04:00-06:00, 13:00-15:00]}, then: 46 degC, otherwise: 36 degC,
               label: hot water set-point}
  tank_call:  {type: thermostat, measured: tank_temp, setpoint: tank_hours, dead_band: 6 K, label: hot water heating}
  # Once a week the whole tank is taken past 60 °C against legionella, after the heat pump has done its part.
  disinfection_hours: {type: schedule, week: {sun: 05:00-09:00}, label: disinfection time}
  disinfection:
    {type: thermostat, enable: disinfection_hours, measured: tank_temp, setpoint: 63 degC, dead_band: 2 K,
     drives: immersion}

  mode:
    type: mode_table
    label: heat pump
    modes:
      hot_water:
        label: heating the hot water
        when: tank_call
        set: {diverter: on, pump: on, compressor: 40 %}
      floor:
        label: heating the floor
        set: {diverter: off, pump: on, compressor: floor_demand}

groups:
  hot_water:
    members: [tank_temp, tank_hours, tank_call, disinfection_hours, disinfection, immersion]
    if_lost: {tank_temp: The tank is neither heated nor disinfected. The floor is still heated.}

interlocks:
  floor_overheat: {when: supply_temp > 50 degC and not diverter, delay: 10 min, force: {compressor: 0},
                   label: floor overheat protection}

alarms:
  not_disinfected:
    when: disinfection_hours and tank_temp < 60 degC
    delay: 3.5 h
    latch: true
    message: The tank has not reached 60 °C in its weekly disinfection.

meters:
  heat_pump: {carrier: electricity, power: unit_power}
  others:    {carrier: electricity, power: immersion * 3 kW + pump * 40 W}
  floor:     {carrier: heat, power: floor_heat, label: heat to the floor}

figures:
  comfort:
    house: {measured: room_temp, low: comfort_low, high: comfort_high}
  ratios:
    floor_heat: {of: floor, per: [heat_pump, others], label: floor heat per kWh bought}

plant:
  weather:
    type: normals  # round figures for Montreal
    latitude: 45.5
    longitude: -73.6
    temperature: [-10 degC, -8 degC, -2 degC, 6 degC, 13 degC, 19 degC, 21 degC, 20 degC, 15 degC, 9 degC, 2 degC, -6 degC]
    sun: [1.5 kWh/m², 2.5 kWh/m², 3.7 kWh/m², 4.5 kWh/m², 5.3 kWh/m², 5.8 kWh/m²,
          5.8 kWh/m², 4.9 kWh/m², 3.7 kWh/m², 2.3 kWh/m², 1.3 kWh/m², 1.1 kWh/m²]
  components:
    house:
      type: zone
      floor_area: 160 m²
      shell_conductance: 130 W/K
      shell_capacitance: 15 MJ/K
      interior_capacitance: 20 MJ/K
      infiltration: 150 m³/h
      window_area: 18 m²
      gains: 450 W
      busy: {hours: 17:00-23:00, share: 45 %}
      comfort: {low: 20 degC, high: 23 degC}
      initial: 20.3 degC
    floor: {type: radiant_slab, room: house, area: 150 m², thickness: 120 mm, covering: 0.03 m²K/W, initial: 25 degC}
    heat_pump:  # large enough to make a very cold day's heat without the peak hours
      {type: air_source_heat_pump, heating: {output: 20 kW, cop: 4.6}, min_speed: 15 %, coldest_source: -32 degC,
       initial: 28 degC}
    pump:     {type: pump, flow: 1.8 m³/h, power: 40 W}
    diverter: {type: three_way_valve, travel_time: 10 s}
    meter:    {type: heat_meter}
    tank:
      type: tank
      volume: 250 l
      draw_off: 150 l/d
      draw_profile: [0, 0, 0, 0, 0, 0, 3, 5, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 3, 2, 1, 0]
      room: house
      initial: 46 degC
      sensors: {middle: 50 %}
      ports: {coil: {inlet: 60 %, outlet: 0 %, coil: 1200 W/K}}
    immersion:    {type: immersion_heater, tank: tank, power: 3 kW, height: 0 %}
    outdoor_temp: {type: sensor, at: weather.temp, lag: 5 min}
    room_temp:    {type: sensor, at: house.temp, lag: 5 min, noise: 0.03 K}
    supply_temp:  {type: sensor, at: heat_pump.temp, lag: 10 s}
    tank_temp:    {type: sensor, at: tank.middle, lag: 1 min}
  circuits:
    water:
      fluid: water
      path:
        - pump
        - heat_pump.water
        - split: [[diverter.a, tank.coil], [diverter.b, meter.supply, floor, meter.return]]
  wiring:
    compressor: heat_pump
    floor_heat: meter.power
    unit_power: heat_pump.power

currency: CAD
tariffs:
  electricity:
    price: {periods: [{hours: 16:00-21:00, value: 0.45 per kWh}], otherwise: 0.15 per kWh}
    co2: 0.15 kg/kWh

kpis:
  peak_kwh: {integrate: {unit: "if(peak_hours, unit_power, 0 kW)"}, per: kWh, label: Electricity at the peak price}

simulate: {start: 2027-01-04, duration: 28 d, step: 5 min}

scenarios:
  reset: {control.floor_demand.value: supply_loop}

  clock:  # warm the floor before the peak, and leave the heat pump off in it
    control.preheat: {type: schedule, week: {daily: 11:00-16:00}, then: 3 K, otherwise: 0 K}
    control.supply_target.value: supply_curve + room_loop - 4 K + preheat
    control.supply_loop.enable: not diverter and not peak_hours

  predictive: &predictive
    control.heating: &heating
      type: predictive_heating
      label: predictive heating
      measured: room_temp
      outdoor: outdoor_temp
      low: comfort_low
      high: comfort_high
      heat: floor_heat
      position: if(diverter, 0 %, compressor)  # the floor gets nothing while hot water is made
      least: 15 %
    control.floor_demand.value: heating.output
    control.supply_loop: null  # the usual way is not needed
    control.supply_target: null
    control.room_loop: null

  predictive-setpoint:  # for a heat pump that only takes a supply set-point, and with no heat meter
    control.heating:
      {type: predictive_heating, measured: room_temp, outdoor: outdoor_temp, low: comfort_low, high: comfort_high,
       range: [20 degC, 42 degC], feed_forward: supply_curve, band: 5 K}
    control.supply_target.value: heating.output

  trial:  # predictive heating and the reset curve take turns, and Stoker measures the saving
    simulate: {start: 2026-11-12, settle: 11 d, duration: 121 d, step: 5 min}  # the plan learns first
    control.trial:  # the heat in this floor takes three days to run out
      {type: trial, start: 2026-11-12, duration: 120 d, period: 6 d, wash_out: 3 d, looks: 2, saving: 15 %,
       label: trial of predictive heating}
    control.heating:
      <<: *heating
      standby: not trial
    control.room_loop.hold: trial
    control.supply_loop.enable: not diverter and not trial
    control.floor_demand:
      {type: select, of: [{value: heating.output, when: trial}, supply_loop], fade: 30 min, label: floor demand}

  sun-trap:  # a lighter house with its windows to the south, and a smaller heat pump
    plant.components.house.interior_capacitance: 12 MJ/K
    plant.components.house.window_area: 12 m²
    plant.components.house.facing: 180 deg
    plant.components.heat_pump.heating.output: 16 kW

  season:  # best with --weather
    simulate: {start: 2026-10-15, duration: 182 d, step: 5 min}
    plant.components.floor.initial: 22 degC

  room-sensor-lost:  # a test, for `stoker verify`
    <<: *predictive
    simulate: {start: 2027-01-09, duration: 36 h, step: 5 min}  # into a Sunday
    faults.cut_wire: {on: room_temp, kind: open, at: 12 h}
    expect.house_stays_warm: {after: cut_wire, that: house.temp > 19 degC}
    expect.tank_is_disinfected: {after: cut_wire, within: 21 h, that: tank.middle > 60 degC, lasting: 1 h}

  demo: *predictive
