# A boiler and a ground-source heat pump for a two-storey building, with the figures that Ma (2013)
# reports for it. docs/validation/hybrid-hydronic.md sets his results beside ours, and lists what is assumed.
#
#   stoker demo hybrid-hydronic
#   stoker compare hybrid-hydronic fixed reset optimal trim-and-respond --scenario mild-day
#
# Four shops have baseboards, straight from the boiler. Sixteen rooms in four flats have heated floors:
#
#       ┌──▶ buried pipe ──▶ shops ──▶ buried pipe ──┐
#   boiler ◀─────────────────────────────────────────┤
#       └──▶ buried pipe ──▶ mixing valve ──▶ heat exchanger ──▶ buried pipe
#                                                 ▲    │
#   boreholes ◀──▶ heat pump ─────────────────────┘    ▼
#                      ▲────────────────────────── floors
format: 1
name: hybrid-hydronic
timezone: America/Toronto
scan: 1 s

devices:
  plant_room:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp:   {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                       fallback: -10 degC, label: outdoor temperature}
      boiler_temp:    {table: input, address: 1, type: int16, scale: 0.01, unit: degC, invalid: [0x8000],
                       label: boiler temperature}
      floor_temp:     {table: input, address: 2, type: int16, scale: 0.01, unit: degC, invalid: [0x8000],
                       label: floor water temperature}
      heat_pump_temp: {table: input, address: 3, type: int16, scale: 0.01, unit: degC, invalid: [0x8000],
                       label: heat pump temperature}
      ground_temp:    {table: input, address: 4, type: int16, scale: 0.1, unit: degC, invalid: [0x8000],
                       label: ground temperature}
      burner:         {table: holding, address: 0, scale: 0.1, unit: "%",
                       output: {safe: 0, range: [0, 100], requires: shop_pump}}
      mixing_valve:   {table: holding, address: 1, scale: 0.1, unit: "%", output: {safe: 0, range: [0, 100]}}
      compressor:     {table: holding, address: 2, scale: 0.1, unit: "%",
                       output: {safe: 0, range: [0, 100], requires: [floor_pump, ground_pump]}}
      shop_pump:      {table: coil, address: 0, output: {safe: true, idle: false}}
      exchanger_pump: {table: coil, address: 1, output: {safe: true, idle: false}}
      floor_pump:     {table: coil, address: 2, output: {safe: true, idle: false}}
      ground_pump:    {table: coil, address: 3, output: {safe: false}}
      sim_time:       {table: input, address: 100, type: uint32}
      sim_done:       {table: holding, address: 100, type: uint32}
  zones:  # its points are under `repeat`
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none

lockstep: {time: sim_time, done: sim_done}

control:
  zone_target:   {type: value, value: 21 degC, adjustable: [18 degC, 24 degC], label: room set-point}
  circulation:   {type: value, value: true, drives: [shop_pump, exchanger_pump, floor_pump]}
  use_heat_pump: {type: value, value: true, drives: ground_pump, label: use of the heat pump}

  # The three set-points. The scenarios point them at one of the strategies below.
  boiler_target:    {type: value, value: boiler_reset, label: boiler set-point}
  floor_target:     {type: value, value: floor_reset, label: floor water set-point}
  heat_pump_target: {type: value, value: floor_target, label: heat pump set-point}

  boiler_loop:
    {type: pi, measured: boiler_temp, setpoint: boiler_target, band: 20 K, integral_time: 10 min, drives: burner,
     label: boiler control}
  floor_loop:
    {type: pi, measured: floor_temp, setpoint: floor_target, band: 80 K, integral_time: 2 min, drives: mixing_valve,
     label: floor water control}
  heat_pump_loop:  # it aims a little higher, so that the boiler only tops up what the heat pump cannot give
    {type: pi, measured: heat_pump_temp, setpoint: heat_pump_target + 0.2 K, band: 10 K, integral_time: 3 min,
     enable: use_heat_pump, drives: compressor, label: heat pump control}

  # Outdoor reset: the published lines from -15 to -5 °C, carried on at their slopes.
  boiler_reset: {type: reset_curve, input: outdoor_temp, curve: [[-15 degC, 87 degC], [15 degC, 42 degC]],
                 label: boiler heating curve}
  floor_reset:  {type: reset_curve, input: outdoor_temp, curve: [[-15 degC, 45 degC], [15 degC, 27 degC]],
                 label: floor heating curve}

  # Trim and respond: as cool as the zones allow. Each zone adds its request under `repeat`.
  boiler_trim: {type: trim_and_respond, enable: false, range: [42 degC, 88.7 degC], trim: 0.5 K, respond: 1 K,
                label: boiler set-point by demand}
  floor_trim:  {type: trim_and_respond, enable: false, range: [27 degC, 45 degC], trim: 0.2 K, respond: 0.2 K,
                every: 20 min, label: floor set-point by demand}

  # Optimal set-points, from the `plant` below in its steady state. Each zone adds itself under `repeat`.
  optimum:
    type: optimal_setpoints
    label: optimiser
    enable: false
    minimise: energy
    outdoor: outdoor_temp
    every: 30 min
    hold: {ground: ground_temp}
    setpoints:
      boiler:    {measured: boiler_temp, by: burner, range: [42 degC, 88.7 degC], otherwise: boiler_reset}
      floor:     {measured: floor_temp, by: mixing_valve, range: [23 degC, 45 degC], otherwise: floor_reset}
      heat_pump: {measured: heat_pump_temp, by: compressor, range: [21 degC, 45 degC], otherwise: floor_reset}
  # A steady model cannot see the evening coming, and a floor answers hours late. So its set-point falls slowly.
  floor_lagged:  {type: filter, input: optimum.floor, time_constant: 6 h, label: slow floor set-point}
  floor_optimum: {type: value, value: "max(optimum.floor, floor_lagged)", label: planned floor set-point}

meters:  # estimates, for the console and the metrics
  boiler:    {carrier: gas, power: burner * 35 kW / 0.87}
  heat_pump: {carrier: electricity, power: compressor * 2.1 kW}

interlocks:
  boiler_overheat: {when: boiler_temp > 98 degC, release_when: boiler_temp < 90 degC, force: {burner: 0},
                    label: boiler overheat protection}
  floor_overheat:  {when: floor_temp > 55 degC, force: {mixing_valve: 0, compressor: 0},
                    label: floor overheat protection}

repeat:
  shops:
    each:
      shop_1: {load: 5715.6 W, heaters: 3, area: 95.3 m², flow: 245.8 l/h, shell: 111.14 W/K, leak: 142.04 m³/h,
               air: 343 kJ/K, walls: 953 kJ/K, inside: 191 kJ/K, windows: 4.29 m², gains: 457 W}
      shop_2: {load: 2973.7 W, heaters: 2, area: 49.6 m², flow: 127.9 l/h, shell: 57.82 W/K, leak: 73.90 m³/h,
               air: 178 kJ/K, walls: 496 kJ/K, inside: 99 kJ/K, windows: 2.23 m², gains: 238 W}
      shop_3: {load: 3243.5 W, heaters: 2, area: 54.1 m², flow: 139.5 l/h, shell: 63.07 W/K, leak: 80.60 m³/h,
               air: 195 kJ/K, walls: 541 kJ/K, inside: 108 kJ/K, windows: 2.43 m², gains: 259 W}
      shop_4: {load: 2291.6 W, heaters: 1, area: 38.2 m², flow: 98.5 l/h, shell: 44.56 W/K, leak: 56.95 m³/h,
               air: 137 kJ/K, walls: 382 kJ/K, inside: 76 kJ/K, windows: 1.72 m², gains: 183 W}
    devices: &zone_points
      zones:
        points:
          <name>_temp:  {node: "nsu=urn:example:zones;s=<name>.Temperature", unit: degC, label: <label> temperature}
          <name>_valve: {node: "nsu=urn:example:zones;s=<name>.Valve", unit: "%", output: {safe: 100, range: [0, 100]},
                         label: <label> valve}
    control:
      <name>_loop:
        {type: pi, measured: <name>_temp, setpoint: zone_target, drives: <name>_valve,
         band: 2.5 K, integral_time: 20 min, label: <label>}
      boiler_trim: {requests: {<name>: <name>_valve > 90 %}}
      optimum:
        zones: {<name>: {measured: <name>_temp, setpoint: zone_target, by: <name>_valve, max_opening: 90 %}}
    kpis: &zone_error
      zone_error_kh: {integrate: {<name>: abs(<name>_temp - zone_target)}}
    plant:
      components:
        <name>: &zone
          type: zone
          floor_area: <area>
          shell_conductance: <shell>
          infiltration: <leak>
          air_capacitance: <air>
          shell_capacitance: <walls>
          interior_capacitance: <inside>
          window_area: <windows>
          gains: <gains>
          comfort: {low: 20.5 degC, high: 23 degC}
          initial: 21 degC
        <name>_temp:  &zone_sensor {type: sensor, at: <name>.temp, lag: 1 min, resolution: 0.01 K}
        <name>_valve: {type: valve, travel_time: 60 s}
        <name>_heaters:
          {type: baseboard, room: <name>, output: <load>, heaters: <heaters>,
           rated_supply: 85 degC, rated_return: 65 degC, rated_room: 21 degC}
      manifolds:
        shops:
          <name>: {flow: <flow>, path: [<name>_valve, <name>_heaters]}

  rooms:
    each:  # the four flats are alike
      room_1a: &a {area: 11.0 m², flow: 64.4 l/h, shell: 14.16 W/K, leak: 18.10 m³/h,  # 748.4 W
                   air: 40 kJ/K, walls: 110 kJ/K, inside: 22 kJ/K, windows: 0.50 m², gains: 60 W}
      room_1b: &b {area: 15.5 m², flow: 90.6 l/h, shell: 19.93 W/K, leak: 25.47 m³/h,  # 1053.3 W
                   air: 56 kJ/K, walls: 155 kJ/K, inside: 31 kJ/K, windows: 0.70 m², gains: 84 W}
      room_1c: &c {area: 6.7 m², flow: 38.9 l/h, shell: 8.56 W/K, leak: 10.94 m³/h,  # 452.6 W
                   air: 24 kJ/K, walls: 67 kJ/K, inside: 13 kJ/K, windows: 0.30 m², gains: 36 W}
      room_1d: &d {area: 13.9 m², flow: 81.1 l/h, shell: 17.83 W/K, leak: 22.79 m³/h,  # 942.6 W
                   air: 50 kJ/K, walls: 139 kJ/K, inside: 28 kJ/K, windows: 0.63 m², gains: 75 W}
      room_2a: *a
      room_2b: *b
      room_2c: *c
      room_2d: *d
      room_3a: *a
      room_3b: *b
      room_3c: *c
      room_3d: *d
      room_4a: *a
      room_4b: *b
      room_4c: *c
      room_4d: *d
    devices: *zone_points
    control:
      <name>_loop:
        {type: pi, measured: <name>_temp, setpoint: zone_target, drives: <name>_valve, band: 0.7 K, integral_time: 4 h,
         label: <label>}
      floor_trim: {requests: {<name>: <name>_valve > 90 %}}
      optimum:  # a floor answers hours late, so the plan leaves its valve more room
        zones: {<name>: {measured: <name>_temp, setpoint: zone_target, by: <name>_valve, max_opening: 65 %}}
    kpis: *zone_error
    plant:
      components:
        <name>: *zone
        <name>_temp: *zone_sensor
        <name>_valve: {type: three_way_valve, travel_time: 60 s}
        <name>_floor:
          {type: radiant_slab, room: <name>, area: <area>, tube_spacing: 200 mm, tube_outer: 12.7 mm, tube_inner: 8.7 mm,
           thickness: 38.1 mm, heat_capacity: 1.8 MJ/m³K, covering: 0.06 m²K/W, initial: 30 degC}
      manifolds:
        floors:
          <name>: {flow: <flow>, path: [{split: [[<name>_valve.a, <name>_floor], [<name>_valve.b]]}]}

plant:
  weather: {type: sine_day, mean: -10 degC, swing: 5 K, clearness: 0.6, latitude: 45.5, longitude: -73.6}
  components:
    boiler:
      type: condensing_boiler
      output: 35 kW
      efficiency: [[25 degC, 0.97], [40 degC, 0.93], [55 degC, 0.87], [80 degC, 0.85]]
      capacitance: 400 kJ/K
      casing_loss: 0 W/K
      initial: 70 degC
    exchanger: {type: heat_exchanger, conductance: 319.7 W/K, initial: 40 degC}  # 12,788 W across 40 K
    mixing_valve: {type: three_way_valve, travel_time: 60 s}
    to_shops: &pipe {type: buried_pipe, loss: 10 W/K, ground: 10 degC, initial: 60 degC}
    from_shops: *pipe
    to_exchanger: *pipe
    from_exchanger: *pipe
    # The pumps' power is not published, and is left out.
    shop_pump:      {type: pump, flow: 611.6 l/h}
    exchanger_pump: {type: pump, flow: 1100 l/h}
    floor_pump:     {type: pump, flow: 1100 l/h}
    ground_pump:    {type: pump, flow: 0.24 l/s}
    heat_pump:
      type: heat_pump
      # The HS025 unit at 4 gpm of source and 5.5 gpm of load flow (Ma 2013, appendix B).
      catalogue:  # entering source, entering load, heat, power
        - [30 degF, 60 degF, 22.4 MBH, 1.26 kW]
        - [30 degF, 80 degF, 21.6 MBH, 1.68 kW]
        - [30 degF, 100 degF, 20.8 MBH, 2.09 kW]
        - [30 degF, 120 degF, 20.0 MBH, 2.51 kW]
        - [50 degF, 60 degF, 29.5 MBH, 1.27 kW]
        - [50 degF, 80 degF, 28.3 MBH, 1.69 kW]
        - [50 degF, 100 degF, 27.1 MBH, 2.11 kW]
        - [50 degF, 120 degF, 25.9 MBH, 2.54 kW]
        - [70 degF, 60 degF, 36.5 MBH, 1.28 kW]
        - [70 degF, 80 degF, 35.0 MBH, 1.71 kW]
        - [70 degF, 100 degF, 33.4 MBH, 2.14 kW]
        - [70 degF, 120 degF, 31.9 MBH, 2.57 kW]
    ground:
      type: borehole
      count: 4
      in_series: 2
      depth: 75 m
      diameter: 0.13 m
      spacing: 6 m
      pipe_inner_diameter: 26.2 mm
      pipe_outer_diameter: 32 mm
      pipe_conductivity: 0.38 W/mK
      shank_spacing: 60 mm
      grout_conductivity: 2.4 W/mK
      grout_heat_capacity: 2.19 MJ/m³K
      soil_conductivity: 2.2 W/mK
      soil_heat_capacity: 2.21 MJ/m³K
      undisturbed_temp: 10 degC  # assumed
    outdoor_temp:   {type: sensor, at: weather.temp, lag: 5 min}
    boiler_temp:    {type: sensor, at: boiler.temp, lag: 10 s}
    floor_temp:     {type: sensor, at: exchanger.secondary_temp, lag: 10 s}
    heat_pump_temp: {type: sensor, at: heat_pump.temp, lag: 10 s}
    ground_temp:    {type: sensor, at: ground.outlet_temp, lag: 10 s}
  circuits:
    shops:  {fluid: water, path: [shop_pump, boiler, to_shops, {manifold: shops}, from_shops]}
    floors: {fluid: water, path: [floor_pump, heat_pump.load, exchanger.secondary, {manifold: floors}]}
    ground: {fluid: water, path: [ground_pump, heat_pump.source, ground]}
    top_up:  # the flow through the boiler and the buried pipes is constant; the valve sends a share through the exchanger
      fluid: water
      path:
        - exchanger_pump
        - boiler
        - to_exchanger
        - split: [[mixing_valve.a, exchanger.primary], [mixing_valve.b]]
        - from_exchanger
  wiring:
    burner: boiler
    compressor: heat_pump

currency: CAD
tariffs:  # assumed
  electricity: {price: 0.12 per kWh, co2: 0.15 kg/kWh}
  gas:         {price: 0.05 per kWh, co2: 0.18 kg/kWh}

kpis:
  supplied_mj: {value: (boiler.fuel + heat_pump.heat) / 1 MJ, label: Energy supplied}  # as the thesis counts
  heat_pump_mj: {value: heat_pump.heat / 1 MJ, label: Heat from the heat pump}
  bought_mj: {value: (electricity_kwh + fuel_kwh) * 3.6, label: Energy bought}
  zone_error_kh: {per: K h, label: Zones' distance from target}  # each zone adds its error under `repeat`

simulate: {start: 2027-01-15, settle: 2 d, duration: 1 d, step: 1 min}

scenarios:
  # The two published days. Each is measured after the plant has settled on two days like it.
  cold-day: {plant.weather.mean: -10 degC}
  mild-day: {plant.weather.mean: 0 degC}

  # The strategies for the three set-points.
  fixed:
    control.boiler_target.value: 88.7 degC
    control.floor_target.value: 45 degC
  reset:
    control.boiler_target.value: boiler_reset
    control.floor_target.value: floor_reset
  optimal: &optimal  # where the plan has the heat pump do all it can, it follows the floors' set-point
    control.optimum.enable: true
    control.boiler_target.value: optimum.boiler
    control.floor_target.value: floor_optimum
    control.heat_pump_target.value: if(optimum.heat_pump < optimum.floor - 0.5 K, optimum.heat_pump, floor_optimum)
  trim-and-respond:
    control.boiler_trim.enable: true
    control.floor_trim.enable: true
    control.boiler_target.value: boiler_trim
    control.floor_target.value: floor_trim
  boiler-only:  # with fixed set-points, as published
    control.use_heat_pump.value: false
    control.boiler_target.value: 88.7 degC
    control.floor_target.value: 45 degC

  # The zones' loops, and the test that they are compared on.
  setpoint-step:  # 19 °C, then 21 °C from 10:00, at fixed supply set-points
    control.zone_target: {type: schedule, dates: 2027-01-15, week: {daily: 10:00-24:00}, then: 21 degC, otherwise: 19 degC}
    control.boiler_target.value: 88.7 degC
    control.floor_target.value: 45 degC
  load-ratio:  # the published adaptive law, on the shops
    repeat.shops.control.<name>_loop:
      {type: adaptive_pi, law: load_ratio, measured: <name>_temp, setpoint: zone_target, drives: <name>_valve,
       outdoor: outdoor_temp, supply: boiler_temp, return: boiler_temp - 20 K, flow: <flow> * 1 kg/l,
       heat_loss: <load> / 36 K}
  published-gains:  # they hunt at part load
    repeat.shops.control.<name>_loop.band: 1.25 K         # 0.8 per K
    repeat.shops.control.<name>_loop.integral_time: 16 s  # 0.05 per K and second
    repeat.rooms.control.<name>_loop.band: 0.5 K          # 2.0 per K
    repeat.rooms.control.<name>_loop.integral_time: 909 s  # 0.0022 per K and second
  adaptive:  # given nothing but their points
    repeat.shops.control.<name>_loop: &self_tuning
      {type: adaptive_pi, measured: <name>_temp, setpoint: zone_target, drives: <name>_valve}
    repeat.rooms.control.<name>_loop: *self_tuning

  # One block learns all twenty zones and drives their valves. See docs/guides/predictive-heating.md.
  three-weeks:  # of late winter, which is time enough to learn, and seldom under the plant's -15 °C
    simulate: {start: 2027-02-22, duration: 21 d, step: 5 min}
    plant.weather:
      {type: normals, latitude: 45.5, longitude: -73.6,
       temperature: [-10 degC, -8 degC, -2 degC, 6 degC, 13 degC, 19 degC, 21 degC, 20 degC, 15 degC, 9 degC, 2 degC, -6 degC],
       sun: [1.5 kWh/m², 2.5 kWh/m², 3.7 kWh/m², 4.5 kWh/m², 5.3 kWh/m², 5.8 kWh/m²,
             5.8 kWh/m², 4.9 kWh/m², 3.7 kWh/m², 2.3 kWh/m², 1.3 kWh/m², 1.1 kWh/m²]}
  predictive:
    control.heating.type: predictive_heating
    control.heating.outdoor: outdoor_temp
    control.heating.carrier: gas
    control.heating.low: zone_target - 0.5 K
    control.heating.high: zone_target + 2 K
    control.heating.feed_forward: 0 %  # the supply temperatures already follow the weather
    control.heating.margin: 0.3 K  # the shops cool quickly when their gains end
    control.heating.horizon: 24 h
    repeat.shops.control.<name>_loop: &no_loop {type: value, value: heating.<name>}
    repeat.rooms.control.<name>_loop: *no_loop
    repeat.shops.control.heating.zones.<name>:
      {measured: <name>_temp, drives: <name>_valve, band: 2.5 K, integral_time: 20 min}
    repeat.rooms.control.heating.zones.<name>:
      {measured: <name>_temp, drives: <name>_valve, band: 0.7 K, integral_time: 4 h}

  floor-sensor-lost:  # a test, for `stoker verify`
    simulate: {start: 2027-01-15, duration: 4 h}
    faults.cut_wire: {on: floor_temp, kind: open, at: 2 h}
    expect.floors_get_no_blind_heat: {after: cut_wire, within: 3 min, that: mixing_valve == 0 % and compressor == 0 %}
    expect.shops_stay_warm: {after: cut_wire, that: shop_1.temp > 20 degC}

  demo:
    <<: *optimal
    simulate.start: 2027-01-15 06:00
