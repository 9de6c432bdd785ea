# A school's plant room, from ready sequences: a reversible heat pump, two boilers behind it, a buffer, hot water,
# and three heating circuits, of which one has a three-point valve and one is a floor that also cools.
#
#   stoker demo school                watch it run
#   stoker demo school --scenario campus
#                                     the same with BACnet, MQTT and `serve`; this needs Mosquitto
#   stoker expand school classrooms   what one line under `use` brings
#   stoker check school --failures    what each lost sensor or device would do
#   stoker verify school              does it cope with the faults at the end of this file?
format: 1
name: school
timezone: Europe/Berlin
scan: 1 s

# ---- What should happen. `stoker library` explains each sequence. ----
calendars:
  holidays:
    label: school holidays
    dates: [12-23 to 01-02, 2027-02-01 to 2027-02-06, 2027-03-22 to 2027-04-02, 2027-07-01 to 2027-08-14]
    adjustable: true
control:
  lessons: {type: schedule, label: school hours, week: {mon-fri: 07:30-16:30}, holidays: holidays, adjustable: true,
            says: {on: the school is open, off: the school is closed}}
use:
  classrooms: {sequence: heating_circuit, occupied: lessons, setback: 18 degC}
  gym:        {sequence: heating_circuit, occupied: lessons, setback: 18 degC, travel_time: 120 s}
  hall:       {sequence: heating_circuit, occupied: lessons, setback: 18 degC, emitter: floor, high_limit: 48 degC,
               cooling: true}
  hot_water:  {sequence: hot_water}
  buffer:     {sequence: buffer}
  heat_pump:  {sequence: heat_pump, highest: 58 degC, bivalence: -2 degC, cheap_below: 0.22, dear_above: 0.36}
  boilers:    {sequence: cascade, units: [boiler_1, boiler_2], output: 80 kW}
  pv:         {sequence: pv_surplus, label: PV, loads: {heat_pump: {power: 10 kW}}}

# ---- What is wired where. A sequence finds the points that are named after it, and gives them their guards. ----
devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    heartbeat: alive
    points:
      alive: {table: holding, address: 0}
      outdoor_temp:           {<<: &temp {table: input, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]},
                               address: 0, valid: [-40, 55], label: outdoor temperature}
      buffer_top_temp:        {<<: *temp, address: 1}
      buffer_middle_temp:     {<<: *temp, address: 2}
      buffer_bottom_temp:     {<<: *temp, address: 3}
      hot_water_top_temp:     {<<: *temp, address: 4}
      hot_water_bottom_temp:  {<<: *temp, address: 5}
      boiler_1_supply_temp:   {<<: *temp, address: 10}
      boiler_2_supply_temp:   {<<: *temp, address: 11}
      classrooms_supply_temp: {<<: *temp, address: 20}
      gym_supply_temp:        {<<: *temp, address: 21}
      hall_supply_temp:       {<<: *temp, address: 22}
      classrooms_room_temp:   {<<: *temp, address: 24}
      gym_room_temp:          {<<: *temp, address: 25}
      hall_room_temp:         {<<: *temp, address: 26}
      hall_humidity:          {table: input, address: 6, unit: "%"}

      heat_pump_flow_switch:         {table: discrete, address: 0}
      heat_pump_standby_flow_switch: {table: discrete, address: 1}
      boiler_1_fault:                {table: discrete, address: 10}
      boiler_2_fault:                {table: discrete, address: 11}
      boiler_1_flame:                {table: discrete, address: 12}
      boiler_2_flame:                {table: discrete, address: 13}

      hot_water_pump:         {table: coil, address: 0, output: {}}
      heat_pump_pump:         {table: coil, address: 1, output: {}}
      heat_pump_standby_pump: {table: coil, address: 2, output: {}}
      heat_pump_sg_1:         {table: coil, address: 3, output: {}}
      heat_pump_sg_2:         {table: coil, address: 4, output: {}}
      gym_valve_open:         {table: coil, address: 5, output: {}}
      gym_valve_close:        {table: coil, address: 6, output: {}}
      boiler_1_pump:          {table: coil, address: 10, output: {}}
      boiler_2_pump:          {table: coil, address: 11, output: {}}
      classrooms_pump:        {table: coil, address: 20, output: {}}
      gym_pump:               {table: coil, address: 21, output: {}}
      hall_pump:              {table: coil, address: 22, output: {}}
      classrooms_valve:       {table: holding, address: 1, scale: 0.1, unit: "%", output: {}}
      hall_valve:             {table: holding, address: 2, scale: 0.1, unit: "%", output: {}}
      boiler_1:               {table: holding, address: 10, unit: "%", output: {}}
      boiler_2:               {table: holding, address: 11, unit: "%", output: {}}
  heat_pump:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5021
    points:
      heat_pump_supply_temp: {<<: *temp, address: 0}
      heat_pump_fault:       {table: discrete, address: 0}
      heat_pump_defrost:     {table: discrete, address: 1}
      heat_pump_running:     {table: discrete, address: 2}
      heat_pump_enable:      {table: coil, address: 0, output: {}}
      heat_pump_cool:        {table: coil, address: 1, output: {}}
      heat_pump_setpoint:    {table: holding, address: 0, type: int16, scale: 0.1, unit: degC, output: {}}
  meters:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5022
    points:
      heat_pump_heat_counter:        {table: input, address: 0, type: uint32, unit: kWh}
      heat_pump_electricity_counter: {table: input, address: 2, type: uint32, unit: kWh}
      gas_counter:                   {table: input, address: 4, type: uint32, unit: kWh, label: gas meter}
      grid_power:                    {table: input, address: 6, type: int16, scale: 0.1, unit: kW}

meters:
  gas: {carrier: gas, counter: gas_counter}
currency: EUR
tariffs:
  electricity: {price: {file: made-up-prices.csv, unit: per MWh, factor: 1.19, add: 0.15 per kWh}, co2: 0.38 kg/kWh}
  gas:         {price: 0.11 per kWh, co2: 0.20 kg/kWh}

# ---- The emulated plant. Each sequence that is listed here brings its own part. ----
plant:
  weather: {type: sine_day, mean: -4 degC, swing: 5 K, clearness: 0.5, latitude: 52}
  use:
    classrooms: {floor_area: 1500 m², heat_loss: 1400 W/K, output: 130 kW, flow: 5 m³/h}
    gym:        {floor_area: 500 m², heat_loss: 550 W/K, output: 50 kW, flow: 2 m³/h, window_area: 0 m², gains: 1 kW}
    hall:       {floor_area: 500 m², heat_loss: 350 W/K, flow: 3 m³/h, window_area: 60 m²}
    hot_water:  {volume: 800 l, draw_off: 1000 l/d, coil: 3000 W/K, flow: 3 m³/h}
    buffer:     {volume: 3000 l, loss: 8 W/K}
    heat_pump:  {output: 80 kW}
    boilers:    {}
    pv:         {peak_power: 120 kW, base_load: 8 kW}
  wiring:
    gas_counter: boiler_1.fuel + boiler_2.fuel

simulate: {start: 2027-01-11, duration: 7 d, step: 30 s}

# ---- Variants, for --scenario. Those with `expect` are tests, for `stoker verify`. ----
scenarios:
  demo:
    simulate.start: 2027-01-11 06:00
  webhook:
    webhook: {url: "http://127.0.0.1:5080/alarms", least_severity: warning}
  campus:  # radio sensors in the rooms, the classrooms' circuit on BACnet, and a campus system that sees it all
    devices.panel.points.classrooms_room_temp: null
    devices.panel.points.gym_room_temp: null
    devices.panel.points.hall_room_temp: null
    devices.panel.points.hall_humidity: null
    devices.panel.points.classrooms_supply_temp: null
    devices.panel.points.classrooms_pump: null
    devices.panel.points.classrooms_valve: null
    devices.rooms:
      protocol: mqtt
      host: 127.0.0.1
      points:
        classrooms_room_temp: {<<: &radio {json: temperature, unit: degC, stale_after: 2 h}, topic: sensors/classrooms}
        gym_room_temp:        {<<: *radio, topic: sensors/gym}
        hall_room_temp:       {<<: *radio, topic: sensors/hall}
        hall_humidity:        {<<: *radio, topic: sensors/hall, json: humidity, unit: "%"}
    devices.classrooms:
      protocol: bacnet
      host: 127.0.0.1
      port: 47901
      points:
        classrooms_supply_temp: {object: analog-input 1, unit: degC}
        classrooms_pump:        {object: binary-output 1, output: {priority: 12}}
        classrooms_valve:       {object: analog-output 1, unit: "%", output: {priority: 12}}
    serve:
      bacnet: {listen: 127.0.0.1:47808, device_id: 4711, writable: [classrooms_comfort, classrooms_valve]}
      modbus: {listen: 127.0.0.1:5502}
      mqtt:   {host: 127.0.0.1, home_assistant: true, writable: [classrooms_comfort, gym_comfort, hall_comfort]}
  predictive:
    use.classrooms.predictive: true
    simulate: {start: 2027-01-11, duration: 9 d, step: 1 min}
    control.content: {type: state_of_charge, label: heat in the buffer, volume: 3000 l, top: 55 degC, bottom: 35 degC,
                      sensors: [buffer_top_temp, buffer_middle_temp, buffer_bottom_temp]}
    control.plan:
      type: storage_dispatch
      label: plan for the buffer
      outdoor: outdoor_temp
      expected_load: max(3 kW/K * (17 degC - outdoor_temp), 0 kW)
      store: {content: content, capacity: content.capacity}
      sources:
        heat_pump: {output: 55 kW, uses: {electricity: 22 kW}}
        boilers:   {output: 160 kW, uses: {gas: 178 kW}}
    control.heat_pump_cheap.of: [plan.charge, heat_pump_price < 0.22, false]
  planned:  # one plan for it all; the sequences above find it by themselves
    simulate: {start: 2027-01-11, duration: 14 d, step: 2 min}
    use.plan:
      sequence: plan
      holidays: holidays
      other_load: 8 kW
      circuits:   {classrooms: {output: 130 kW}, gym: {output: 50 kW}, hall: {output: 45 kW}}
      stores:     {buffer: {volume: 3000 l}, hot_water: {volume: 800 l}}
      heat_pumps: {heat_pump: {output: 80 kW + 2.5 kW/K * (outdoor_temp - 7 degC)}}
      cascades:   {boilers: {output: 160 kW}}

  summer:
    plant.weather: {type: sine_day, mean: 26 degC, swing: 6 K, clearness: 0.6, latitude: 52}
    plant.use.hall.initial: 25 degC
    plant.use.buffer.initial: 25 degC
    simulate: {start: 2027-06-14, duration: 20 h, step: 30 s}
    expect.floor_cools: {within: 6 h, that: hall_supply_temp < hall_room_temp - 2 K and heat_pump_cool}
    expect.floor_dry:   {after: 1 min, that: "hall_supply_temp > dew_point(hall_zone.temp, hall_zone.humidity)"}
    expect.hot_water:   {that: hot_water_tank.top_temp > 44 degC}
    expect.uses_sun:    {within: 14 h, that: heat_pump_boost}
  disinfection:
    simulate: {start: 2027-01-12, duration: 5 h, step: 30 s}
    expect.hot: {after: "01:00", within: 3.5 h, that: hot_water_bottom_temp >= 60 degC, lasting: 30 min}
  pump-fails:
    simulate.duration: 2 h
    faults.belt: {on: heat_pump_pump, kind: broken_belt, at: 1 h}
    expect.standby_runs: {after: belt, within: 4 min, that: heat_pump_standby_flow_switch}
  boiler-locks-out:
    simulate.duration: 4 h
    faults.lockout: {on: boiler_1, kind: lockout, at: 3 h}
    expect.other_fires: {after: lockout, within: 6 min, that: boiler_2_flame and not boiler_1_flame}
  floor-valve-sticks:
    simulate: {start: 2027-01-11 06:00, duration: 6 h, step: 30 s}
    faults.jam: {on: hall_valve, kind: stuck, size: 100 %, at: 1 h}
    expect.pump_stops: {after: hall_supply_temp > 48 degC, within: 1 min, that: not hall_pump, lasting: 1 h}
  heat-pump-link-lost:
    simulate.duration: 6 h
    faults.cable: {on: heat_pump, kind: silent, at: 1 h}
    faults.stopped: {on: heat_pump_unit, kind: lockout, at: 1 h}
    expect.boilers_carry_on: {after: 2 h, that: buffer_top_temp > buffer_heating_target - 5 K}
