template: 1
summary: Solar collectors that charge a tank, with speed control and protection from overheating and frost.
about: |
  The pump runs while the collector is hotter than the bottom of the tank, until the tank has reached `tank_limit`.
  With `speed_control` it runs at its lowest speed up to a difference of 10 K, and at full speed from 25 K.

  Once the tank is full the collector stagnates. Above `collector_limit` it may hold steam, so the pump stays off until
  it is 10 K cooler. With `cooling`, short runs put that off by heating the tank up to `tank_highest`, and the tank then
  sheds the extra heat through the collector at night. **The taps then need a mixing valve, or they may scald.**

  Give the `hot_water` a `bottom_temp`, and `full_charge: false` so that it leaves the bottom to the sun. To disinfect
  that part too, it needs a `mixing_pump`.
  Other control may use `NAME_charging`, which is never bad.

  | failure | what happens |
  |---|---|
  | The collector's or the tank's sensor is lost | Charging stops. Frost protection goes by the outdoor temperature |
  | The pump runs, and the collector stays 50 K above the tank | An alarm after 20 min: there is no flow |
  | The tank is above `tank_highest` | An interlock stops the pump until the tank is 5 K cooler |
  | Stoker stops | The pump stops, so the circuit must be safe in stagnation, and drain or hold glycol against frost |

  Sources: the functions and usual settings in the manuals of RESOL, Prozeda and Stiebel Eltron solar controllers.
parameters:
  hot_water: {sequence: hot_water, optional: true, meaning: "The hot water that it heats. `none` for another tank."}
  collector_temp: {point: input, unit: degC, meaning: The sensor at the collector's outlet.}
  tank_temp:
    point: input
    unit: degC
    default: {if hot_water: <hot_water>_bottom_temp}
    meaning: The tank's sensor at the height of the solar coil.
  top_temp:
    point: input
    unit: degC
    optional: true
    default: {if hot_water: <hot_water>_temp}
    meaning: The sensor at the top of the tank.
  pump:          {point: output, meaning: "The pump: on or off, or its speed in % with `speed_control`."}
  flow_switch:   {point: input, unit: on/off, optional: true, meaning: Shows that there is flow.}
  speed_control: {unit: on/off, default: false, meaning: Whether the pump takes a speed.}
  least:         {unit: "%", default: 30 %, meaning: The pump's lowest speed.}
  on_above:      {unit: K, default: 6 K, meaning: The difference at which the pump starts.}
  off_below:     {unit: K, default: 4 K, meaning: The difference at which it stops.}
  tank_limit:
    unit: degC
    default: 60 degC
    adjustable: [30 degC, 80 degC]
    label: tank limit
    meaning: The temperature up to which the tank is charged.
  tank_highest:    {unit: degC, default: 85 degC, meaning: The temperature that no part of the tank may pass.}
  collector_limit: {unit: degC, default: 130 degC, meaning: The pump never runs with a hotter collector.}
  cooling:         {unit: on/off, default: false, meaning: "Cool the collector into the tank, and the tank at night."}
  frost:           {unit: on/off, default: false, meaning: "For plain water: run while the collector is below 4 °C."}
  kick:
    unit: on/off
    default: false
    meaning: "For a sensor outside the collector, as on tubes: from 07:00 to 19:00, run for a minute each half hour."
  outdoor_temp: {unit: degC, default: outdoor_temp, meaning: "The outdoor temperature, for `frost`."}
plant_parameters:
  area:    {unit: m², default: 10 m², meaning: The collectors' area.}
  tilt:    {unit: deg, default: 45 deg, meaning: Their angle from the horizontal.}
  azimuth: {unit: deg, default: 180 deg, meaning: "The direction that they face, clockwise from north."}
  into:    {default: {if hot_water: <hot_water>_tank.solar}, meaning: The tank's port for the solar coil.}

description:
  - The pump starts when the collector is `<on_above>` hotter than the tank, and stops when that lead is below
    `<off_below>`.
  - The tank is charged up to `<tank_limit>`. The pump never runs while the collector is above `<collector_limit>`.
  - if cooling: To keep the collector from boiling, the tank may be heated up to `<tank_highest>`, and is cooled again
      at night. The water can then scald.
  - if frost: The pump also runs when the collector is near to freezing.

points:
  <collector_temp>: {label: <label> collector}
  <flow_switch>:    {label: <label> flow switch}
  <pump>:
    label: <label> pump
    output:
      safe: off
      if speed_control: {safe: 0, range: [0, 100], least: <least>}
      if flow_switch: {proof: {when: <flow_switch>, within: 2 min}}

control:
  # Charging.
  gain:
    type: differential
    label: <label> differential
    says: {on: the collector is hot enough, off: the collector is too cool}
    hot: <collector_temp>
    cold: <tank_temp>
    on_above: <on_above>
    off_below: <off_below>
  room:
    type: thermostat
    label: <label> tank thermostat
    watch_only: true
    says: {on: the tank can take heat, off: the tank is full}
    measured: <tank_temp>
    setpoint: <tank_limit> - 1 K
    dead_band: 2 K
  charging: {type: value, label: <label> charging, value: good(<gain>) and <gain> and <room>}
  hottest:  {type: select, label: <label> highest tank temperature, pick: max, of: [<tank_temp>, <top_temp>]}

  # Other reasons to run. The tank is cooled only after it has cooled the collector, so no bought heat is thrown away.
  if cooling:
    collector_cooling:
      type: thermostat
      label: <label> collector cooling
      watch_only: true
      action: cooling
      enable: not <room> and <hottest> < <tank_highest> - 2 K
      measured: <collector_temp>
      setpoint: <collector_limit> - 20 K
      dead_band: 10 K
    overcharged: {type: latch, label: <label> surplus in the tank, set: <collector_cooling>, reset: <room>}
    night_cooling:
      type: differential
      label: <label> night cooling
      enable: <overcharged> and <tank_temp> > <tank_limit>
      hot: <tank_temp>
      cold: <collector_temp>
      on_above: <on_above>
      off_below: <off_below>
  if frost:
    exposed: {type: select, label: <label> temperature for frost, of: [<collector_temp>, <outdoor_temp>, 0 degC]}
    freezing: {type: thermostat, label: <label> frost protection, measured: <exposed>, setpoint: 5 degC, dead_band: 2 K,
               watch_only: true}
  if kick:
    daytime: {type: schedule, label: <label> hours for the kick, week: {daily: 07:00-19:00}, occupancy: false}
    standing:
      type: on_delay
      label: <label> standstill
      input: <daytime> and <room> and <pump>.wanted == 0
      delay: 30 min
    kicking: {type: off_delay, label: <label> kick, input: <standing>, delay: 1 min}

  # The pump.
  run:
    type: select
    label: <label> pump control
    pick: max
    of:
      - <charging>
      - if cooling: [<collector_cooling>, <night_cooling>]
        if frost: [<freezing>]
        if kick: [<kicking>]
    if not speed_control: {drives: <pump>}
  if speed_control:
    curve:
      type: reset_curve
      label: <label> speed for charging
      input: <collector_temp> - <tank_temp>
      curve: [[10 K, <least>], [25 K, 100 %]]
    speed:
      type: value
      label: <label> pump speed
      value: if(<charging>, <curve>, if(<run>, 100 %, 0 %))
      drives: <pump>

# A lost sensor trips neither of these, since that would stop frost protection too.
interlocks:
  stagnation:
    label: <label> stagnation
    when: good(<collector_temp>) and <collector_temp> > <collector_limit>
    release_when: not good(<collector_temp>) or <collector_temp> < <collector_limit> - 10 K
    on_bad: ignore
    severity: info
    force: {<pump>: 0}
    advice: This is usual on a sunny day with a full tank. If the tank is cool, check the pump and the pressure.
  tank_hot:
    label: <label> tank high limit
    when: good(<hottest>) and <hottest> > <tank_highest>
    release_when: not good(<hottest>) or <hottest> < <tank_highest> - 5 K
    on_bad: ignore
    severity: warning
    force: {<pump>: 0}
    advice: Check the tank's sensors, and its other sources of heat.

alarms:
  no_flow:
    when: <charging> and <pump> > 0 and <collector_temp> - <tank_temp> > 50 K
    delay: 20 min
    message: The <label> pump is on, but the heat does not reach the tank.
    advice: Check the pump, the valves and the pressure, and vent the circuit.

plant:
  components:
    collectors:
      type: collector
      area: <area>
      tilt: <tilt>
      azimuth: <azimuth>
      optical_efficiency: 75 %
      loss_coefficient: 4 W/m²K
      incidence_modifier: 0.1
      test_flow: <area> * 0.072 m/h
    <pump>: {type: pump, flow: <area> * 0.04 m/h, power: 50 W}
  circuits:
    loop: {fluid: {if frost: water, if not frost: glycol}, path: [<pump>, <collectors>, <into>]}
  labels: {<collectors>: <label> collectors}
  wiring: {<collector_temp>: <collectors>.plate_temp, <flow_switch>: <pump>.running}
