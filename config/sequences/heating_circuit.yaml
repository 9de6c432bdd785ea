template: 1
summary: A weather-compensated circuit of radiators or floor heating, mixed or direct, that can also cool.
about: |
  The supply temperature follows a straight heating curve on the damped outdoor temperature. The curve is drawn for a
  room at 20 °C, and moves with the room's set-point. With a room sensor, each kelvin that the room is too cold adds
  `room_influence` kelvin. The set-point is `comfort` within the hours, and `setback` outside them. Optimum start and
  stop learn when to switch between the two. With `predictive`, a plan sets the supply temperature in place of all this.

  Under a `plan`, that sets the supply temperature once it has learnt the room. It cannot give less than the curve to a
  room that is 1 K below its set-point, nor more to one that is 4 K above `comfort`. All limits below still apply.

  Heating stops for the summer when the outdoor temperature, averaged over a day, is above `heating_limit`. It runs all
  the same in frost, or if the room falls below `setback`. The pump and the valve are exercised each week.

  A circuit is mixed if it has a `valve`, or a `valve_open` and a `valve_close`. While hot water has priority, a mixed
  circuit shuts its valve, and a direct one stops its pump. A direct circuit also runs its pump in bursts while the buffer
  is much too hot for it, so that the mean heat is right.

  With `cooling`, it cools while the day's average is above `cooling_limit` and the room is too warm. The water stays
  2 K above the room's dew point, and the valve stays shut until the buffer is cold.

  | lost | effect |
  |---|---|
  | Outdoor sensor | The curve uses 0 °C, and the room influence is tripled |
  | Room sensor | The curve works alone. So it does if the reading has not changed for two days, which raises an alarm |
  | Supply sensor | The valve stands half open. A circuit with a `high_limit`, such as a floor, stops |
  | Humidity sensor | Cooling stops |
  | Pump | The stand-by pump takes over, if there is one and flow switches show the loss |
  | Stoker | The pump runs. A floor's valve shuts. That of radiators stands half open, or stays if it is three-point |

  Your own control can use `NAME_heating`, `NAME_cooling_now`, `NAME_room_target` and `NAME_supply_target`.

  Sources: the damped outdoor temperature, room influence, and heating and cooling limits follow the manuals of Siemens'
  RVA63 and RVS61 controllers, and Beckhoff's HVAC library.
parameters:
  emitter: {choices: [radiators, floor], default: radiators, meaning: What gives the heat off. It sets several defaults.}

  pump:                {point: output, unit: on/off, meaning: The circuit's pump.}
  standby_pump:        {point: output, unit: on/off, optional: true, meaning: Its twin.}
  flow_switch:         {point: input, unit: on/off, optional: true, meaning: Shows that the pump moves water.}
  standby_flow_switch: {point: input, unit: on/off, optional: true, meaning: The same for the twin.}
  valve:        {point: output, optional: true, meaning: "The mixing valve, in %. With `thermal_actuator`, on or off."}
  valve_open:   {point: output, unit: on/off, optional: true, meaning: Opens a three-point mixing valve.}
  valve_close:  {point: output, unit: on/off, optional: true, meaning: Closes it.}
  supply_temp:  {point: input, unit: degC, optional: true, meaning: The sensor after the valve.}
  room_temp:    {point: input, unit: degC, optional: true, meaning: A sensor in a typical room.}
  humidity:     {point: input, unit: "%", optional: true, meaning: "That room's relative humidity, for the dew point."}
  outdoor_temp: {unit: degC, default: outdoor_temp, meaning: The name of the outdoor sensor.}
  buffer:       {sequence: buffer, optional: true, meaning: The buffer that it draws from.}

  hours:    {default: {daily: 06:00-22:00}, meaning: "The comfort hours, as `week` of a `schedule`."}
  holidays: {optional: true, meaning: Dates or calendars with no comfort hours.}
  occupied: {unit: on/off, optional: true, meaning: "In place of `hours`: a schedule that several circuits share."}
  comfort:  {unit: degC, default: 20 degC, adjustable: [10 degC, 28 degC], label: comfort temperature,
             meaning: The room's set-point within the hours.}
  setback:  {unit: degC, default: 16 degC, adjustable: [5 degC, 24 degC], label: set-back temperature,
             meaning: The room's set-point outside them.}
  heating_limit: {unit: degC, default: 15 degC, adjustable: [5 degC, 25 degC], meaning: The summer cut-off.}

  design_outdoor: {unit: degC, default: -12 degC, meaning: The outdoor temperature at the cold end of the curve.}
  design_supply:
    {unit: degC, default: {if emitter == "radiators": 60 degC, if emitter == "floor": 38 degC},
     adjustable: [25 degC, 90 degC], label: curve in deep frost, meaning: The supply temperature at `design_outdoor`.}
  mild_supply:
    {unit: degC, default: {if emitter == "radiators": 30 degC, if emitter == "floor": 25 degC},
     adjustable: [20 degC, 70 degC], label: curve in mild weather, meaning: The supply temperature at 16 °C outdoors.}
  high_limit:
    {unit: degC, optional: true, default: {if emitter == "floor" and supply_temp: 50 degC},
     meaning: "Above this supply temperature, the pump stops and the valve shuts until the alarm is acknowledged."}
  damping:        {unit: h, default: 3 h, meaning: The time constant with which the curve follows the weather.}
  room_influence: {unit: "", default: 3, meaning: Kelvin of supply temperature for each kelvin of the room's error.}
  optimum_start:  {unit: on/off, default: true, meaning: Whether to start and stop early.}
  earliest_start: {unit: h, default: 12 h, meaning: How long before the hours an optimum start may begin.}
  open_window:    {unit: on/off, default: false, meaning: Whether a sudden fall in the room sets it back.}
  predictive:     {unit: on/off, default: false, meaning: Whether `predictive_heating` sets the supply temperature.}
  too_cold:       {unit: K, default: 3 K, meaning: A room this far below its set-point for 30 min raises an alarm.}

  travel_time:      {unit: s, default: 120 s, meaning: The time that the valve takes from shut to open.}
  thermal_actuator: {unit: on/off, default: false, meaning: "Whether `valve` is a wax actuator, which is pulsed."}
  band:             {unit: K, default: 60 K, meaning: The proportional band of the valve's loop.}

  cooling:        {unit: on/off, default: false, meaning: Whether the circuit also cools.}
  cooling_limit:  {unit: degC, default: 21 degC, adjustable: [15 degC, 30 degC],
                   meaning: Where the cooling season begins.}
  cool_above:     {unit: degC, default: 23 degC, adjustable: [18 degC, 30 degC], label: cooling set-point,
                   meaning: The room's set-point for cooling.}
  cooling_supply: {unit: degC, default: 18 degC, meaning: The coldest supply temperature.}
  plan: {sequence: plan, optional: true, meaning: The plan that sets its supply temperature.}
plant_parameters:
  floor_area:  {unit: m², default: 200 m², meaning: The heated floor area.}
  heat_loss:   {unit: W/K, default: <floor_area> * 0.9 W/m²K, meaning: "The loss through walls, roof and windows."}
  mass:        {unit: MJ/K, default: <floor_area> * 300 kJ/m²K, meaning: The building's heat capacity.}
  window_area: {unit: m², default: <floor_area> / 10, meaning: The area of glass.}
  gains:       {unit: kW, default: <floor_area> * 4 W/m², meaning: "The heat from people, lights and machines."}
  output:      {unit: kW, default: <heat_loss> * 65 K, meaning: The radiators' output at 75/65/20 °C.}
  flow:        {unit: m³/h, default: <heat_loss> * 4 m³K/kWh, meaning: The pump's flow.}
  initial:     {unit: degC, default: 19 degC, meaning: The room's temperature at the start.}

if (valve or valve_open) and not supply_temp:
  refuse: a mixed circuit needs a supply sensor; name a point <name>_supply_temp
if (valve_open and not valve_close) or (valve_close and not valve_open) or (valve and valve_open):
  refuse: give it either a `valve`, or both `valve_open` and `valve_close`
if cooling and not ((valve or valve_open) and room_temp and humidity):
  refuse: cooling needs a mixing valve, a `room_temp` and a `humidity`, to keep the water above the dew point
if high_limit and not supply_temp: {refuse: "a `high_limit` needs a supply sensor; name a point <name>_supply_temp"}
if (predictive or open_window) and not room_temp: {refuse: "`predictive` and `open_window` need a `room_temp`"}
if plan and (predictive or not (room_temp and buffer)):
  refuse: "a `plan` needs a `room_temp` and a buffer, and takes the place of `predictive`; or say `plan: none`"
checks:
  if plan and high_limit and not (valve or valve_open):
    each tank in buffer.by_hot_water:
      if tank.its_pump or tank.its_valve:
        refuse: >-
          with no mixing valve, it gets no heat while <buffer> is hot for <tank>, and a `plan` would leave it cold for
          longer; give it a `valve`, or do without the plan

description:
  - if occupied: The room is heated to `<comfort>` while `<occupied>`, and to `<setback>` at other times.
    if not occupied: The room is heated to `<comfort>` within its hours, and to `<setback>` at other times.
  - if optimum_start and not predictive: Heating starts early enough for the room to be warm on time.
  - The heating curve makes the water `<mild_supply>` in mild weather, and `<design_supply>` when it is
    `<design_outdoor>` outdoors.
  - if room_temp and not predictive: The water is made warmer if the room is too cold, and cooler if it is too warm.
  - if plan or predictive: Once a plan has learnt the room, it sets the water's temperature in place of the curve.
  - Heating stops for the summer when the day's average outdoors passes about `<heating_limit>`.
    It always runs in frost.
  - if open_window: An open window sets the room back for a while.
  - if high_limit: If the water passes `<high_limit>`, the circuit stops until someone acknowledges the alarm.
  - if cooling: It cools when the day's average outdoors passes about `<cooling_limit>`, and the room about
      `<cool_above>`. The water stays above the dew point.
  - The pump is run once a week, so that it does not seize.
if_lost:
  <outdoor_temp>: The curve takes it to be `0 degC` outdoors, and any room sensor counts for more.
  <room_temp>:
    if not cooling: The heating curve works alone.
    if cooling: The heating curve works alone, and cooling stops.
  <humidity>: {if cooling: Cooling stops.}
  <supply_temp>:
    if (valve or valve_open) and emitter == "radiators": The valve stands half open while the circuit takes heat.
    if high_limit: The circuit stops until the sensor is back.

points:
  <supply_temp>: {label: <label> supply temperature}
  <room_temp>:   {label: <label> room temperature}
  <humidity>:    {label: <label> humidity}
  <valve_open>:  {label: <label> valve opening, output: {safe: off}}
  <valve_close>: {label: <label> valve closing, output: {safe: {if emitter == "floor": on, if emitter != "floor": off}}}
  <valve>:
    label: <label> valve
    if thermal_actuator: {output: {safe: off}}
    if not thermal_actuator:
      output: {range: [0 %, 100 %], safe: {if emitter == "radiators": 50 %, if emitter == "floor": 0 %}}

control:
  # The weather. Circuits on one outdoor sensor share the block that watches it.
  <outdoor_temp>_frozen: {type: frozen_sensor, label: frozen outdoor sensor, input: <outdoor_temp>, after: 24 h}
  outdoor:   {type: select, label: <label> outdoor temperature, of: [<outdoor_temp>, 0 degC]}
  damped:    {type: filter, label: <label> damped outdoor temperature, input: <outdoor>, time_constant: <damping>}
  day_mean:  {type: filter, label: <label> average outdoor temperature, input: <outdoor>, time_constant: 24 h}
  season:    {type: thermostat, label: <label> heating season, measured: <day_mean>, setpoint: <heating_limit>,
              dead_band: 2 K, watch_only: true, says: {on: it is the heating season, off: it is too mild to heat}}
  frost:     {type: thermostat, label: <label> frost guard, measured: <outdoor>, setpoint: 3 degC, dead_band: 2 K,
              watch_only: true, says: {on: there is a risk of frost, off: there is no frost}}

  # The room, and its set-point.
  if not occupied:
    schedule: {type: schedule, label: <label> hours, week: <hours>, holidays: <holidays>, adjustable: true,
               says: {on: <label> is in use, off: <label> is not in use}}
  if room_temp:
    room_frozen: {type: frozen_sensor, label: <label> frozen room sensor, input: <room_temp>, after: 2 d}
    room:        {type: value, label: <label> room, value: <room_temp>, enable: not <room_frozen>}
    room_cold:   {type: thermostat, label: <label> cold guard, measured: <room>, setpoint: <setback> - 0.5 K,
                  dead_band: 1 K, enable: good(<room>), watch_only: true, says: {on: the room is below its set-back}}
  if open_window:
    window: {type: open_window, label: <label> open window, measured: <room_temp>}
  in_comfort:
    label: <label> comfort time
    if predictive or not optimum_start:
      {type: value, value: {if occupied: <occupied>, if not occupied: <schedule>}}
    if optimum_start and not predictive:
      type: optimum_start
      occupied: {if occupied: <occupied>, if not occupied: <schedule>}
      setpoint: <comfort>
      outdoor: <outdoor>
      longest: <earliest_start> / 2  # with no room sensor, it uses all of this in deep frost
      if room_temp:
        measured: <room>
        longest: if(good(<room>), <earliest_start>, <earliest_start> / 2)
        learn_while: {if not plan: <season>, if plan: <season> and not good(<plan>.<name>)}
  room_target:
    type: value
    label: <label> room set-point
    value: if(<in_comfort>, <comfort>, <setback>)
    if open_window: {value: "if(<in_comfort> and not <window>, <comfort>, <setback>)"}

  # The supply temperature. A curve of slope s moves by 1 + s for each kelvin of the room's set-point.
  curve:
    type: reset_curve
    label: <label> heating curve
    input: <damped>
    curve: [[<design_outdoor>, <design_supply>], [16 degC, <mild_supply>]]
  shift:
    type: value
    label: <label> shift of the curve
    value: (1 + (<design_supply> - <mild_supply>) / (16 degC - <design_outdoor>)) * (<room_target> - 20 degC)
  trim:
    type: select
    label: <label> room influence
    of:
      - if room_temp:  # the room counts more in an early start, below its set-back, and with no outdoor sensor
          - value: 3 * <room_influence> * (<room_target> - <room>)
            when: <room_cold> or not good(<outdoor_temp>)
            if optimum_start and not predictive:
              when: <room_cold> or not good(<outdoor_temp>) or <in_comfort>.preheating
          - <room_influence> * (<room_target> - <room>)
      - 0 K
  if predictive:
    <name>_plan:
      type: predictive_heating
      label: <label> plan
      measured: <room_temp>
      outdoor: <outdoor>
      low: <room_target>
      range: [20 degC, {if emitter == "radiators": 75 degC, if emitter == "floor": 45 degC}]
      position: <supply_temp>
  wanted:
    type: select
    label: <label> supply temperature wanted
    of: [{if predictive: [<name>_plan.output], if plan: [<by_plan>]}, <curve> + <shift> + <trim>, <curve>]
  supply_target:
    type: value
    label: <label> supply set-point
    value: clamp(<wanted>, 20 degC, <design_supply> + 4 K)
    if high_limit: {value: "clamp(<wanted>, 20 degC, min(<design_supply> + 4 K, <high_limit> - 6 K))"}

  # Whether it runs.
  heating:
    type: value
    label: <label> heating
    says: {on: <label> needs heat, off: <label> needs no heat}
    value: <season> or <frost>
    if room_temp: {value: <season> or <frost> or <room_cold>}
  takes_heat:
    type: value
    label: <label> release
    says: {on: <label> may take heat, off: <label> takes no heat}
    value: <heating>
    if buffer: {value: <heating> and not <buffer>_priority}
  circulation:
    type: select
    label: <label> circulation
    pick: max
    of:
      - if valve or valve_open: [<heating>]
      - if not (valve or valve_open): [{if buffer: <bursts>, if not buffer: <takes_heat>}]
  if buffer and not (valve or valve_open):
    share:
      type: select
      label: <label> pump's share of the time
      of:
        - {value: 0 %, when: not <takes_heat>}
        - {value: 100 %, when: not good(<buffer>_temp) or <buffer>_temp < <supply_target> + 8 K}
        - if high_limit: [{value: 0 %, when: <buffer>_temp > <high_limit> - 2 K}]
        - clamp((<supply_target> - <room_target>) / max(<buffer>_temp - <room_target>, 1 K), 0 %, 100 %)
    bursts: {type: time_proportioning, label: <label> pump bursts, input: <share>, period: 20 min, shortest_pulse: 2 min}
  if buffer:
    <buffer>_heating_demand: {of: [{value: <supply_target>, when: <heating>}]}

if plan:
  control:
    lowest:
      type: value
      label: <label> lowest room temperature
      value:
        if occupied: if(<occupied> and (<season> or <frost>), <comfort>, <setback>)
        if not occupied: if(<schedule> and (<season> or <frost>), <comfort>, <setback>)
    water:
      type: value
      label: <label> water in use
      if cooling: {enable: not <cooling_now>}
      value:
        if not supply_temp: if(<flowing>, <buffer>_temp, <room_temp>)
        if supply_temp: if(<flowing>, <supply_temp>, <room_temp>)
    flowing: {type: select, label: <label> flow, pick: max, of: [<pump>, <standby_pump>]}
    <plan>:
      zones:
        <name>:
          measured: <room>
          low: <lowest>
          position: <water>
          range: [20 degC, {if emitter == "radiators": 75 degC, if emitter == "floor": 45 degC}]
          highest:
            if not high_limit: <design_supply> + 4 K
            if high_limit: min(<design_supply> + 4 K, <high_limit> - 6 K)
    left_cold: {type: thermostat, label: <label> guard on the plan, measured: <room>, setpoint: <lowest> - 0.5 K,
                dead_band: 1 K, watch_only: true, says: {on: the plan has left the room cold}}
    by_plan:
      type: select
      label: <label> supply temperature by the plan
      if open_window: {enable: not <window>}
      of:
        - {value: "max(<plan>.<name>, <curve> + <shift> + <trim>)", when: <left_cold>}
        - {value: "min(<plan>.<name>, <curve> + <shift> + <trim>)", when: <room> > <comfort> + 4 K}
        - <plan>.<name>

if cooling:
  control:
    cooling_season: {type: thermostat, label: <label> cooling season, action: cooling, measured: <day_mean>,
                     setpoint: <cooling_limit>, dead_band: 2 K, watch_only: true, enable: not <heating>}
    room_warm:      {type: thermostat, label: <label> cooling thermostat, action: cooling, measured: <room_temp>,
                     setpoint: <cool_above>, dead_band: 1 K, watch_only: true}
    dew_point:      {type: value, label: <label> dew point, value: "dew_point(<room_temp>, <humidity>)"}
    cooling_target: {type: value, label: <label> cooling supply set-point,
                     value: "max(<cooling_supply>, <dew_point> + 2 K)"}
    cooling_now:
      type: value
      label: <label> cooling
      says: {on: <label> needs cooling, off: <label> needs no cooling}
      value: <cooling_season> and good(<dew_point>) and <room_warm>
    cooler:
      type: pi
      label: <label> cooling loop
      action: cooling
      measured: <supply_temp>
      setpoint: <cooling_target>
      band: <band> / 2
      integral_time: 2 * <travel_time>
      enable: <cooling_now>
      if buffer: {enable: <cooling_now> and <buffer>_low_temp < <room_temp> - 2 K}
    circulation: {of: [<cooling_now>]}
    if buffer:  # 39 °C keeps the buffer in cooling through the season, and asks for no cold
      <buffer>_cooling_demand:
        of: [{value: <cooling_target>, when: <cooling_now>}, {value: 39 degC, when: <cooling_season>}]

if valve or valve_open:
  control:
    mixer:
      type: pi
      label: <label> mixing loop
      measured: <supply_temp>
      setpoint: <supply_target>
      band: <band>
      integral_time: 2 * <travel_time>
      enable: <takes_heat>
      resume: false  # the buffer is much hotter after a charge of hot water
    valve_exercise: {type: schedule, label: <label> valve exercise, week: {wed: 10:00-10:05}, occupancy: false}
    position:
      type: select
      label: <label> valve position
      of:
        - {value: <mixer>, when: <takes_heat>}
        - if emitter == "radiators": [{value: 50 %, when: <takes_heat>}]
        - if cooling: [{value: <cooler>, when: <cooling_now>}]
        - {value: 100 %, when: <valve_exercise> and not <circulation> and good(<pump>) and not <pump>}
        - 0 %
      if valve and not thermal_actuator: {drives: <valve>}
    if valve and thermal_actuator:
      pulses: {type: time_proportioning, label: <label> valve pulses, input: <position>, period: 10 min, drives: <valve>}
      mixer:  {integral_time: 30 min}
    if valve_open:
      actuator: {type: three_point, label: <label> valve actuator, input: <position>, open: <valve_open>,
                 close: <valve_close>, travel_time: <travel_time>}

use:
  pumps: {sequence: twin_pumps, label: <label>, run: <circulation>, pump: <pump>, standby_pump: <standby_pump>,
          flow_switch: <flow_switch>, standby_flow_switch: <standby_flow_switch>}

interlocks:
  if high_limit:
    too_hot:
      label: <label> high limit
      when: <supply_temp> > <high_limit>
      delay: 30 s
      latch: true
      on_bad: ignore  # the next one sees to that, so that a short loss of the link does not latch the heating off
      force: &shut {<pump>: off, <standby_pump>: off, <valve>: 0, <valve_open>: off, <valve_close>: on}
      advice: Check that the mixing valve shuts, and then acknowledge this alarm.
    unwatched:
      label: <label> stop for want of its supply sensor
      when: not good(<supply_temp>)
      severity: warning
      force: *shut
  if supply_temp:
    freezing:
      label: <label> frost protection
      when: good(<supply_temp>) and <supply_temp> < 6 degC
      release_when: not good(<supply_temp>) or <supply_temp> > 15 degC
      on_bad: ignore
      on_stop: release
      force: {<pump>: on, <valve>: {if thermal_actuator: on, if not thermal_actuator: 100 %}, <valve_open>: on,
              <valve_close>: off}
      advice: Check that a heat source runs, and that the pump and the valve move.

figures:
  outdoor: <outdoor_temp>
  if room_temp:
    comfort:
      <name>:
        label: <label>
        measured: <room_temp>
        low: <comfort> - 1 K
        if cooling: {high: <cool_above> + 3 K}
        when: {if occupied: <occupied>, if not occupied: <schedule>}

alarms:
  <outdoor_temp>_frozen: {when: <outdoor_temp>_frozen, message: The outdoor temperature has not changed for a day.,
                          advice: Check the sensor and its input.}
  if room_temp:
    cold:
      when: <room> < <room_target> - <too_cold>
      if optimum_start and not predictive: {when: <room> < <room_target> - <too_cold> and not <in_comfort>.preheating}
      delay: 30 min
      message: "<label>: the room is cold."
      advice: Look for an open window, and check the pump, the valve and the heat sources.
    hot:
      when: <heating> and <room> > <comfort> + 6 K
      delay: 2 h
      message: "<label>: the room is far too warm."
      advice: Check that the valve shuts and the pump stops.
    room_frozen: {when: <room_frozen>, message: "<label>: the room temperature has not changed for two days.",
                  advice: Check the sensor and its battery. The curve works without it meanwhile.}
  if supply_temp:
    no_heat:
      when: <takes_heat> and <supply_temp> < <supply_target> - (<supply_target> - 10 degC) / 3
      delay: 2 h
      message: "<label>: the supply has been far below its set-point for two hours."
      advice: Check the pump, the valve and the heat sources.

plant:
  use:
    pumps: {flow: <flow>}
  components:
    zone:
      type: zone
      floor_area: <floor_area>
      shell_conductance: <heat_loss>
      shell_capacitance: <mass> * 2 / 3
      interior_capacitance: <mass> / 3
      infiltration: <floor_area> * 1 m/h
      window_area: <window_area>
      gains: <gains>
      initial: <initial>
    emitters:
      if emitter == "radiators": {type: radiator, room: <zone>, output: <output>, initial: 35 degC}
      if emitter == "floor": {type: radiant_slab, room: <zone>, area: <floor_area> * 0.9, initial: <initial> + 3 K}
    if valve or valve_open:
      mixing_valve: {type: three_way_valve, travel_time: <travel_time>, if thermal_actuator: {actuator: thermal}}
    <supply_temp>: {type: sensor, at: <pump>.temp, lag: 20 s}
    <room_temp>:   {type: sensor, at: <zone>.temp, lag: 2 min}
    if buffer:  # a circuit that cools draws from below the warm top of the tank
      <buffer>_tank: {ports: {<name>: {inlet: 0 %, outlet: {if not cooling: 100 %, if cooling: 60 %}}}}
  circuits:
    loop:
      fluid: water
      path:
        - <pump>
        - <emitters>
        - if valve or valve_open:
            - split: [[<mixing_valve>.a, {if buffer: [<buffer>_tank.<name>]}], [<mixing_valve>.b]]
        - if buffer and not (valve or valve_open): [<buffer>_tank.<name>]
  labels: {<zone>: <label>, <emitters>: <label> <emitter>}
  wiring:
    <outdoor_temp>: weather.temp
    <humidity>: <zone>.humidity
    if valve: {<valve>: <mixing_valve>}
    if valve_open: {<valve_open>: <mixing_valve>.open, <valve_close>: <mixing_valve>.close}
