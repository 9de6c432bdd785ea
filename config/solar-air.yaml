# Solar air heating with pebble beds: the McKay Center in Madison, Wisconsin, with the figures and
# the control logic that Plaisted (2000) reports for it.
#
#   stoker demo solar-air        a sunny winter morning, over Modbus and OPC UA
#   stoker simulate solar-air    a January week
#   stoker compare solar-air no-solar case-3 case-4 case-3+two-sensor --weather madison.tmy3.csv --report year.html
#
# docs/validation/solar-air.md sets the published results beside ours, and lists what is assumed.
#
# Each of three zones has a furnace and a main fan. The basement and the office also have a
# collector, a pebble bed, a solar fan and four dampers:
#
#       ┌── collector ──MD-4──┐               ┌──MD-1── furnace ──▶ zone
#       │                     ├── solar fan ──┤
#       │           ┌───MD-3──┘               └──MD-2──┐
#       │           └─────────── top of bed ───────────┘
#       └────────────────────── bottom of bed ◀── return air
format: 1
name: solar-air
timezone: America/Chicago
scan: 1 s

devices:
  air_handlers:  # dampers, fans and duct sensors. Its points are under `repeat`.
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], fallback: 0 degC,
                     label: outdoor temperature}
      sim_time:     {table: input, address: 100, type: uint32}
      sim_done:     {table: holding, address: 100, type: uint32}
  building:  # furnaces and zone sensors
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none

lockstep: {time: sim_time, done: sim_done}

calendars:
  away: {label: days away, adjustable: true}  # an operator enters them in the console

control:
  occupied:     {type: schedule, week: {daily: 06:00-22:00}, holidays: away, adjustable: true, label: daytime}
  day_target:   {type: value, value: 22.2 degC, adjustable: [18 degC, 24 degC], label: day set-point}
  night_target: {type: value, value: 10 degC, adjustable: [8 degC, 20 degC], label: night set-point}
  zone_target:  {type: value, value: "if(occupied, day_target, night_target)", label: room set-point}
  solar_season: {type: schedule, dates: 09-15 to 05-25, label: solar season}
  solar_allowed: {type: value, value: solar_season and outdoor_temp < 21 degC,  # the summer lockout
                  label: solar heating permit}
  hall_heat:    {type: value, value: hall_call >= 1, drives: hall_furnace, label: hall heating}

# What several zones have in common is written once. <name> stands for each member's name, and
# the other <parameters> for the values that it gives.
repeat:
  zones:
    each:
      basement:
        {coil: 0, fan_flow: 2093 cfm, furnace: 130548 kJ/h, efficiency: 0.70,
         floor: 437 m², shell: 249.4 W/K, shell_mass: 349600 kJ/K, interior_mass: 87400 kJ/K, surface: 4,
         infiltration: 54 cfm, ventilation: 127 cfm, windows: 0 m², absorptance: 0, gains: 160230 kJ/d}
      office:
        {coil: 1, fan_flow: 2377 cfm, furnace: 157827 kJ/h, efficiency: 0.85,
         floor: 437 m², shell: 264.5 W/K, shell_mass: 43700 kJ/K, interior_mass: 65550 kJ/K, surface: 8,
         infiltration: 327 cfm, ventilation: 208 cfm, windows: 39.4 m², absorptance: 0.9, gains: 80160 kJ/d}
      hall:
        {coil: 2, fan_flow: 2173 cfm, furnace: 130548 kJ/h, efficiency: 0.70,
         floor: 200 m², shell: 104.1 W/K, shell_mass: 20000 kJ/K, interior_mass: 30000 kJ/K, surface: 4,
         infiltration: 36 cfm, ventilation: 0 cfm, windows: 16 m², absorptance: 0.9, gains: 160410 kJ/d}
    devices:
      air_handlers:
        points:
          <name>_main_fan: {table: coil, address: <coil>, output: {safe: false}, label: <name> main fan}
      building:
        points:
          <name>_temp:    {node: "nsu=urn:example:building;s=<name>.Temperature", unit: degC, valid: [-30, 60],  # TS-2
                           label: <name> temperature}
          <name>_furnace: {node: "nsu=urn:example:building;s=<name>.Furnace",
                           output: {safe: false, requires: <name>_main_fan},  # no flame without air
                           label: <name> furnace}
    control:
      <name>_call:  # 1: the zone wants heat. 2: it keeps falling, so the furnace should help.
        type: thermostat
        label: <name> heating
        measured: <name>_temp
        setpoint: zone_target
        dead_band: 1.7 K
        stages: 2
        stage_gap: 1 K
        stage_delay: 10 min
      <name>_air:
        type: value
        label: <name> ventilation
        value: occupied or <name>_call >= 1
        drives: <name>_main_fan
    meters:
      <name>_furnace: {carrier: gas, power: <name>_furnace * <furnace> / <efficiency>}
    plant:
      components:
        <name>:
          type: zone
          floor_area: <floor>
          shell_conductance: <shell>
          shell_capacitance: <shell_mass>
          interior_capacitance: <interior_mass>
          interior_surface: <surface>
          infiltration: <infiltration>
          fresh_air: <ventilation>
          window_area: <windows>
          absorptance: <absorptance>
          gains: <gains>
          busy: {hours: 09:00-17:00, share: 80 %}
          comfort: {low: 20 degC, hours: 08:00-22:00}
          initial: 20.5 degC
        <name>_main_fan: {type: fan, flow: <fan_flow>}  # its power is not published, and is left out
        <name>_furnace:  {type: furnace, output: <furnace>, efficiency: <efficiency>, room: <name>}
        <name>_temp:     {type: sensor, at: <name>.temp, lag: 1 min, resolution: 0.1 K}

  solar_systems:
    each:
      basement:
        {base: 10, area: 54.3 m², optical: 0.479, slope: 4.01 W/m²K, fan_flow: 1260 cfm, fan_power: 708 W,
         leak: 100 cfm, backflow: 125 cfm, length: 1.70 m, wall_loss: 3.0 W/m²K, bed_room: basement,
         left: 19.3 %, middle: 31.6 %, right: 49.1 %, sensor_depth: 5 cm, sensor_backing: 0.33 m²K/W,
         charge_on: 5.6 K, charge_off: 2.3 K}
      office:
        {base: 20, area: 72.5 m², optical: 0.485, slope: 3.91 W/m²K, fan_flow: 2077 cfm, fan_power: 888 W,
         leak: 0 cfm, backflow: 250 cfm, length: 1.70 m, wall_loss: 7.5 W/m²K, bed_room: 30 degC,
         left: 23.9 %, middle: 28.2 %, right: 47.9 %, sensor_depth: 14 cm, sensor_backing: 2.94 m²K/W,
         charge_on: 16.6 K, charge_off: 8.3 K}
    devices:
      air_handlers:
        points:
          # With a lost sensor, solar heat is given up and the furnace carries on.
          <name>_plate_temp: {table: input, address: <base> + 0, type: int16, scale: 0.1, unit: degC,  # TS-6
                              invalid: [0x8000], fallback: 0 degC, label: <name> collector temperature}
          <name>_bed_temp:   {table: input, address: <base> + 1, type: int16, scale: 0.1, unit: degC,  # TS-9
                              invalid: [0x8000], fallback: 20 degC, label: <name> bed wall temperature}
          <name>_fan_temp:   {table: input, address: <base> + 2, type: int16, scale: 0.1, unit: degC,  # TS-5
                              invalid: [0x8000], fallback: 20 degC, label: <name> solar air temperature}
          <name>_top_duct:   {table: input, address: <base> + 3, type: int16, scale: 0.1, unit: degC,  # TS-7
                              invalid: [0x8000], fallback: 20 degC, label: <name> air above the bed}
          <name>_bottom_duct: {table: input, address: <base> + 4, type: int16, scale: 0.1, unit: degC,  # TS-8
                               invalid: [0x8000], fallback: 20 degC, label: <name> air below the bed}
          <name>_irradiance: {table: input, address: <base> + 7, unit: W/m²,  # a pyranometer in the collector's plane
                              label: sun on the <name> collector}
          # Each damper's safe position is its idle position.
          <name>_solar_fan:  {table: coil, address: <base> + 0, output: {safe: false}, label: <name> solar fan}
          <name>_md1:        {table: coil, address: <base> + 1, output: {safe: shut}, label: <name> room damper}
          <name>_md2:        {table: coil, address: <base> + 2, output: {safe: open}, label: <name> bed inlet damper}
          <name>_md3:        {table: coil, address: <base> + 3, output: {safe: shut}, label: <name> bed outlet damper}
          <name>_md4:        {table: coil, address: <base> + 4, output: {safe: open}, label: <name> collector damper}
    control:
      # The existing logic. The scenarios `case-4` and `two-sensor` put other blocks under these three names.
      <name>_sun: {type: value, value: <name>_plate_temp > 40 degC, enable: solar_allowed, label: <name> solar heat,
                   says: {on: the collector is hot, off: the collector is too cool}}
      <name>_worth_discharging: {type: value, value: <name>_bed_temp > 32.2 degC, label: <name> stored heat,
                                 says: {on: the bed is warm, off: the bed is too cool}}
      <name>_worth_charging:
        type: differential
        label: <name> bed charging
        enable: <name>_sun
        hot: <name>_plate_temp
        cold: <name>_bed_temp
        on_above: <charge_on>
        off_below: <charge_off>
      <name>_bed_full:  # hot air has come through. A duct sensor cools once the fan stops, so the limit holds on.
        {type: off_delay, input: <name>_bottom_duct > 70 degC, delay: 2 h, label: <name> bed's limit,
         says: {on: the bed is full, off: the bed has room}}
      <name>_mode:
        type: mode_table
        label: <name>
        min_dwell: 5 min
        wait:  # the fan never blows against a damper that is still moving
          <name>_solar_fan: {for: [<name>_md1, <name>_md2, <name>_md3, <name>_md4], travel_time: 30 s}
        modes:  # the first whose condition holds is taken
          collector_to_zone:
            label: heated by the sun
            when: <name>_call >= 1 and <name>_sun
            set: {<name>_solar_fan: on, <name>_md1: open, <name>_md2: shut, <name>_md3: shut, <name>_md4: open,
                  <name>_furnace: <name>_call >= 2}
          bed_to_zone:
            label: heated from the bed
            when: <name>_call >= 1 and <name>_worth_discharging
            set: {<name>_solar_fan: on, <name>_md1: open, <name>_md2: shut, <name>_md3: open, <name>_md4: shut,
                  <name>_furnace: <name>_call >= 2}
          furnace:
            label: heated by the furnace
            when: <name>_call >= 1
            set: {<name>_solar_fan: off, <name>_md1: shut, <name>_md2: open, <name>_md3: shut, <name>_md4: open,
                  <name>_furnace: on}
          collector_to_bed:
            label: storing solar heat
            when: <name>_worth_charging and not <name>_bed_full
            set: {<name>_solar_fan: on, <name>_md1: shut, <name>_md2: open, <name>_md3: shut, <name>_md4: open,
                  <name>_furnace: off}
          # The real plant had no idle position for MD-1, and its beds bled their heat through it.
          # Take MD-1 out of this mode, and `stoker check` refuses the file.
          idle:
            set: {<name>_solar_fan: off, <name>_md1: shut, <name>_md2: open, <name>_md3: shut, <name>_md4: open,
                  <name>_furnace: off}
    meters:
      <name>_solar_fan: {carrier: electricity, power: <name>_solar_fan * <fan_power>}
    interlocks:
      <name>_air_too_hot:  # for the fan's bearings and the ducts. The first air from a stagnant collector may pass.
        {when: <name>_fan_temp > 105 degC, delay: 2 min, release_when: <name>_fan_temp < 60 degC, on_bad: ignore,
         force: {<name>_solar_fan: off}, label: <name> hot-air protection}
    plant:
      components:
        <name>_collector:
          type: collector
          area: <area>
          optical_efficiency: <optical>
          loss_coefficient: <slope>
          test_flow: <fan_flow>
          efficiency_factor: 0.75
          tilt: 55 deg
        <name>_bed:
          {type: pebble_bed, length: <length>, area: 3.24 m², charging_shares: [<left>, <middle>, <right>],
           wall_loss: <wall_loss>, room: <bed_room>, room_temp: 30 degC, initial: 30 degC}
        <name>_fan_leak:   {type: duct_leak, flow: <leak>, room: <name>}
        <name>_delivery:   {type: heat_meter}  # solar heat on its way to the zone
        <name>_backflow:   {type: heat_meter}
        <name>_solar_fan:  {type: fan, flow: <fan_flow>, power: <fan_power>}
        <name>_md1:        {type: damper}
        <name>_md2:        {type: damper}
        <name>_md3:        {type: damper}
        <name>_md4:        {type: damper}
        <name>_plate_temp: {type: sensor, at: <name>_collector.plate_temp, lag: 30 s}
        <name>_bed_temp:  # neither is in the stones, and the office's is even in the wall of the wrong bed
          {type: wall_sensor, at: basement_bed.plenum_temp, room: 30 degC, depth: <sensor_depth>,
           inner_resistance: 0.20 m²K/W, outer_resistance: <sensor_backing>}  # 0.14 of lining, and the air film
        <name>_fan_temp:
          {type: sensor, at: <name>_solar_fan.temp, lag: 30 s, stagnant: {flow: <name>_solar_fan.flow, room: 30 degC}}
        <name>_top_duct:
          {type: sensor, at: <name>_bed.top_stream_temp, lag: 30 s, stagnant: {flow: <name>_bed.flow, room: 30 degC}}
        <name>_bottom_duct:
          {type: sensor, at: <name>_bed.bottom_stream_temp, lag: 30 s, stagnant: {flow: <name>_bed.flow, room: 30 degC}}
      wiring:
        <name>_irradiance: <name>_collector.irradiance
      # The ducts. The plant knows nothing of modes: air takes whichever ways the dampers leave open.
      circuits:
        <name>_solar:
          fluid: air
          path:
            - <name>_solar_fan
            - <name>_fan_leak
            - split:
                - [<name>_md2, <name>_bed.down, <name>_collector, <name>_md4]
                - - <name>_md1
                  - <name>_delivery.supply
                  - <name>_furnace
                  - <name>
                  - <name>_delivery.return
                  - split:
                      - [<name>_collector, <name>_md4]
                      - [<name>_bed.up, <name>_md3]
        <name>_main:
          fluid: air
          path:
            - <name>_main_fan
            - <name>_furnace
            - split:
                - [<name>]
                - flow: <backflow>  # while MD-1 and MD-2 both stand open, supply air pushes back through the bed
                  path: [<name>_backflow.supply, <name>_md1, <name>_md2, <name>_bed.down, <name>_backflow.return]

plant:
  ground_reflectance: [0.55, 0.55, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.55]  # assumed: some snow in winter
  weather:
    type: normals  # monthly means of NREL's typical year (TMY3) for Madison
    latitude: 43.13
    longitude: -89.33
    temperature: [-9.6 degC, -6.9 degC, 3.3 degC, 7.5 degC, 16.2 degC, 19.3 degC,
                  23.0 degC, 21.1 degC, 15.0 degC, 8.2 degC, 1.4 degC, -6.8 degC]
    sun: [1.92 kWh/m², 2.69 kWh/m², 3.63 kWh/m², 4.69 kWh/m², 5.82 kWh/m², 6.49 kWh/m²,
          6.17 kWh/m², 5.44 kWh/m², 4.03 kWh/m², 2.70 kWh/m², 1.71 kWh/m², 1.57 kWh/m²]
  components:
    outdoor_temp: {type: sensor, at: weather.temp, lag: 5 min}
  circuits:
    hall_main: {fluid: air, path: [hall_main_fan, hall_furnace, hall]}

currency: USD
tariffs:
  electricity: {price: 0.07 per kWh, co2: 0.65 kg/kWh}
  gas:         {price: 0.70 per therm, co2: 5.3 kg/therm}

kpis:
  collected_kwh: {value: (basement_collector.heat + office_collector.heat) / 1 kWh, label: Solar heat collected}
  stored_kwh: {value: (basement_bed.charged + office_bed.charged) / 1 kWh, label: Heat stored in the beds}
  solar_kwh: {value: (basement_delivery.heat + office_delivery.heat) / 1 kWh, label: Solar heat delivered}
  furnace_kwh:
    value: fuel_kwh - (basement_furnace.flue_loss + office_furnace.flue_loss + hall_furnace.flue_loss) / 1 kWh
    label: Heat from the furnaces
  backflow_kwh: {value: -(basement_backflow.heat + office_backflow.heat) / 1 kWh, label: Heat bled from idle beds}
  solar_fraction:  # what the backflow carries is not counted as delivered
    value: solar_kwh / (solar_kwh + furnace_kwh)
    label: Solar fraction
  solar_cop:
    value: solar_kwh * 1 kWh / (basement_solar_fan.electricity + office_solar_fan.electricity)
    label: Solar heat per kWh of the fans

simulate: {start: 2027-01-11, duration: 7 d, step: 1 min}

scenarios:
  demo:  # a sunny winter morning, with some of yesterday's heat left in the beds
    simulate.start: 2027-02-20 05:40
    plant.weather: {type: sine_day, mean: -2 degC, swing: 5 K, clearness: 0.75, latitude: 43.13, longitude: -89.33}
    plant.components.basement_bed.initial: 42 degC
    plant.components.office_bed.initial: 45 degC

  md1-open: &md1-open  # as the plant was found: the main fans push air through the idle beds
    control.basement_mode.modes.idle.set.basement_md1: open
    control.basement_mode.modes.furnace.set.basement_md1: open
    control.office_mode.modes.idle.set.office_md1: open
    control.office_mode.modes.furnace.set.office_md1: open

  # The published cases: a year each, and each adds to the one before. The site itself is case 2.
  case-2: &case-2  # MD-1 shuts
    simulate: {start: 2027-01-01, duration: 365 d, step: 5 min}
  case-1:  # as found
    <<: [*case-2, *md1-open]
  case-3: &case-3  # no leak at the fan
    <<: *case-2
    repeat.solar_systems.each.basement.leak: 0 cfm
  case-4: &case-4  # the published optimal logic, with the sensors that it needs and the plant does not have
    <<: *case-3
    repeat.solar_systems.devices.air_handlers.points.<name>_stones_top:
      {table: input, address: <base> + 5, type: int16, scale: 0.1, unit: degC}
    repeat.solar_systems.devices.air_handlers.points.<name>_stones_bottom:
      {table: input, address: <base> + 6, type: int16, scale: 0.1, unit: degC}
    repeat.solar_systems.plant.wiring.<name>_stones_top: <name>_bed.top_temp
    repeat.solar_systems.plant.wiring.<name>_stones_bottom: <name>_bed.bottom_temp
    repeat.solar_systems.control.<name>_sun:
      type: heat_ratio
      enable: solar_allowed
      heat: <area> * (<optical> * <name>_irradiance - <slope> * (<name>_temp - outdoor_temp))
      electricity: <fan_power>
      threshold: 3
    repeat.solar_systems.control.<name>_worth_discharging:
      type: heat_ratio
      heat: <fan_flow> * 1.207 kJ/m³K * (<name>_stones_top - <name>_temp)
      electricity: <fan_power>
      threshold: 3
    repeat.solar_systems.control.<name>_worth_charging:
      type: heat_ratio
      enable: solar_allowed
      heat: <area> * (<optical> * <name>_irradiance - <slope> * (<name>_stones_bottom - outdoor_temp))
      electricity: <fan_power>
      threshold: 6
  case-5: &case-5  # even flow through the beds
    <<: *case-4
    repeat.solar_systems.plant.components.<name>_bed.charging_shares: [100 %]
  case-6: &case-6  # the beds insulated as designed
    <<: *case-5
    repeat.solar_systems.each.basement.wall_loss: 0.65 W/m²K
    repeat.solar_systems.each.office.wall_loss: 0.65 W/m²K
  case-7: &case-7  # new collectors
    <<: *case-6
    repeat.solar_systems.each.basement.optical: 0.57
    repeat.solar_systems.each.basement.slope: 3.21 W/m²K
    repeat.solar_systems.each.office.optical: 0.58
    repeat.solar_systems.each.office.slope: 3.24 W/m²K
  case-8:  # beds twice as long
    <<: *case-7
    repeat.solar_systems.each.basement.length: 3.40 m
    repeat.solar_systems.each.office.length: 3.40 m
  no-solar:  # the same year on the furnaces alone
    <<: *case-2
    control.solar_allowed.value: false
    repeat.solar_systems.control.<name>_mode.modes.bed_to_zone.when: false

  two-sensor:  # after a case. It needs no sensor in or on a bed, and its thresholds follow from the prices.
    repeat.solar_systems.each.basement.furnace_efficiency: 0.70
    repeat.solar_systems.each.office.furnace_efficiency: 0.85
    # Sun that goes straight to the zone is moved once, not twice, so the zone takes it before it has to call.
    repeat.solar_systems.control.<name>_has_room:
      {type: thermostat, measured: <name>_temp, setpoint: zone_target + 0.25 K, dead_band: 1.2 K}
    repeat.solar_systems.control.<name>_mode.modes.collector_to_zone.when: <name>_has_room and <name>_sun
    repeat.solar_systems.control.<name>_store:
      type: store_estimate
      top: <name>_top_duct
      bottom: <name>_bottom_duct
      charging: <name>_solar_fan and <name>_md2
      discharging: <name>_solar_fan and <name>_md3
      flow: <fan_flow>
      capacitance: <length> * 3.24 m² * 1600 kg/m³ * 840 J/kgK
      loss: <length> * 7.2 m * <wall_loss>
      room: 30 degC
    repeat.solar_systems.control.<name>_sun:
      type: heat_ratio
      enable: solar_allowed
      heat: <area> * <slope> * (<name>_plate_temp - <name>_temp)
      measured:
        heat: <fan_flow> * 1.207 kJ/m³K * (<name>_fan_temp - <name>_temp)
        running: <name>_solar_fan and <name>_md4
      electricity: <fan_power>
      efficiency: <furnace_efficiency>
    repeat.solar_systems.control.<name>_worth_discharging:
      type: heat_ratio
      heat: <fan_flow> * 1.207 kJ/m³K * (<name>_store.top_temp - <name>_temp)
      measured:
        heat: <fan_flow> * 1.207 kJ/m³K * (<name>_top_duct - <name>_bottom_duct)
        running: <name>_solar_fan and <name>_md3
      electricity: <fan_power>
      efficiency: <furnace_efficiency>
    repeat.solar_systems.control.<name>_worth_charging:
      type: heat_ratio
      enable: solar_allowed
      heat: <area> * <slope> * (<name>_plate_temp - <name>_store.bottom_temp)
      measured:
        heat: <fan_flow> * 1.207 kJ/m³K * (<name>_top_duct - <name>_bottom_duct)
        running: <name>_solar_fan and <name>_md2
      electricity: <fan_power>
      efficiency: <furnace_efficiency>
      passes: 2

  solar-test:  # for `stoker calibrate`: the beds are charged day and night, so the collectors' losses show by themselves
    simulate.duration: 9 d
    repeat.solar_systems.control.<name>_sun: {type: value, value: false}
    repeat.solar_systems.control.<name>_worth_discharging: {type: value, value: false}
    repeat.solar_systems.control.<name>_worth_charging: {type: value, value: true}
    repeat.solar_systems.control.<name>_mode.modes.furnace.set.<name>_solar_fan: on

  believed-sound:  # for `stoker diagnose`: no leak at the fan, and each bed's sensor in its own top stones
    repeat.solar_systems.each.basement.leak: 0 cfm
    repeat.solar_systems.plant.components.<name>_bed_temp: {type: sensor, at: <name>_bed.top_temp}

  plate-sensor-lost:  # a test, for `stoker verify`
    simulate.duration: 2 d
    faults.cut_wire: {on: office_plate_temp, kind: open, at: 8 h}
    expect.office_stays_warm: {after: 9 h, that: office.temp > 20 degC, lasting: 12 h}
    expect.collector_rests:   {after: 9 h, that: office_collector.flow < 100 cfm}
