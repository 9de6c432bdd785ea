# A house under one plan: a heat pump, a floor, hot water with a rod, PV and a grid operator's limit.
format: 1
name: plan
timezone: Europe/Berlin

use:
  floor:     {sequence: heating_circuit, emitter: floor, setback: 19 degC}
  hot_water: {sequence: hot_water, comfort: 48 degC}
  buffer:    {sequence: buffer}
  hp:        {sequence: heat_pump, label: heat pump, power: 3 kW}
  pv:        {sequence: pv_surplus, label: PV, loads: {hp: {power: 2 kW}, hot_water: {power: 3 kW}}}
  grid:      {sequence: power_limit, loads: {hp: {power: 3 kW, draw: hp_draw}, hot_water: {power: 3 kW}}}
  plan:
    sequence: plan
    circuits:   {floor: {output: 14 kW}}
    stores:     {buffer: {volume: 200 l}, hot_water: {volume: 300 l, rod: 3 kW}}
    heat_pumps: {hp: {output: 9 kW + 0.22 kW/K * (outdoor_temp - 7 degC), least: 25 %, start_cost: 15 min}}

devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp:          {<<: &temp {table: input, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]},
                              address: 0}
      buffer_top_temp:       {<<: *temp, address: 1}
      hot_water_top_temp:    {<<: *temp, address: 2}
      hot_water_bottom_temp: {<<: *temp, address: 3}
      floor_supply_temp:     {<<: *temp, address: 4}
      floor_room_temp:       {<<: *temp, address: 5}
      floor_pump:            {table: coil, address: 0, output: {}}
      hot_water_pump:        {table: coil, address: 1, output: {}}
      hot_water_rod:         {table: coil, address: 2, output: {}}
      floor_valve:           {table: holding, address: 0, scale: 0.1, unit: "%", output: {}}
  unit:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5021
    points:
      hp_draw:     {table: input, address: 0, scale: 0.01, unit: kW}
      hp_running:  {table: discrete, address: 0}
      hp_enable:   {table: coil, address: 0, output: {}}
      hp_setpoint: {table: holding, address: 0, scale: 0.1, unit: degC, output: {}}
  meter:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5022
    points:
      grid_power:   {table: input, address: 0, type: int16, scale: 0.01, unit: kW}
      grid_contact: {table: discrete, address: 0}

tariffs:
  electricity:
    price: {periods: [{hours: 17:00-20:00, value: 0.40 per kWh}], otherwise: 0.28 per kWh}
  export: {price: 0.08 per kWh}

plant:
  weather: {type: sine_day, mean: 4 degC, swing: 4 K, clearness: 50 %}
  use:
    floor:     {floor_area: 150 m²}
    hot_water: {volume: 300 l, draw_off: 180 l/d, rod_power: 3 kW, flow: 1.2 m³/h}
    buffer:    {volume: 200 l}
    hp:        {output: 9 kW}
    pv:        {peak_power: 10 kW, base_load: 0.4 kW}
    grid:      {}

simulate: {start: 2027-03-01, duration: 14 d, step: 2 min}

# The equipment has a plan after a day, and the floor after about six.
scenarios:
  second-day: &second
    simulate.duration: 42 h
    expect.waits:      {that: not good(plan.hp), lasting: 19 h}
    expect.plans:      {after: 24 h, within: 1 h, that: good(plan.hp) and good(plan.hot_water)}
    expect.warm_water: {that: hot_water_tank.top_temp > 40 degC}
    expect.warm_house: {after: 24 h, that: 19 degC < floor_zone.temp < 23.5 degC}
  outdoor-sensor-lost:
    <<: *second
    faults.wire: {on: outdoor_temp, kind: open, at: 26 h}
    expect.lets_go: {after: 26.1 h, that: not good(plan.hp) and not hp_resting}
  meter-link-lost:
    <<: *second
    faults.cable: {on: meter, kind: silent, at: 26 h}
    expect.plans_on: {after: 26 h, that: good(plan.hp)}
  stoker-restarts:
    <<: *second
    faults.update: {on: stoker, kind: restart, at: 26 h, duration: 4 min}
    expect.plans_on: {after: 26.5 h, that: good(plan.hp)}
