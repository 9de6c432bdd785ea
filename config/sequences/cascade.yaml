template: 1
summary: One or more boilers or district heat valves, staged to hold a buffer or a header at its target.
about: |
  The cascade starts when the temperature is 2 K below the target, and its smallest unit fires. A PI loop then sets
  the demand. The smallest units that carry it run, and like units take turns by their running hours. At a small load
  one unit stays at its lowest rate until the temperature has risen by `dead_band`, which keeps its runs long. A unit's
  pump and isolating valve start before it and run on after it. They are exercised once a week.
  A district heat valve does not cycle: it follows the loop, and its pump runs, for as long as there is a call.

  If the site has a `heat_pump`, the cascade backs it up: it runs only while that needs help or cannot reach the
  target, and holds its demand through a defrost. Write `backs_up: none` for a cascade that runs by itself.

  A `plan` also releases it when its heat is the cheapest. A cascade that backs nothing up is rested by the plan, unless
  the water is 5 K short or hot water needs heat, and stores heat in the buffer when the plan says so.

  Name a unit's output after the unit, and its other points `UNIT_pump`, `UNIT_flame` and so on. Other control may use
  `NAME_released` (never bad), `NAME_demand` and `NAME_stages`, the number of units that run.

  | failure | what happens |
  |---|---|
  | A unit shows a fault | An alarm, and another unit takes over at once |
  | A unit is out of reach | The same. It keeps its last command, so give its device a `heartbeat` |
  | No flame, no flow, or a valve that does not open | An alarm. Another unit takes over, and leads for a day |
  | A unit is above `high_limit`, or its sensor is lost | An interlock stops that unit until it is 15 K cooler |
  | A unit is below 5 °C | An interlock fires it until it has 20 °C, even in summer |
  | The buffer's sensors are all lost | The pumps stay on while there is a call, and the units' own sensors stand in |
  | Those are lost, and the units have none | The demand follows the weather. Only their own thermostats limit it |
  | Stoker stops | Burners stop, and pumps run. A boiler with its own controller holds 60 °C |

  Sources: staging by load and lowest firing rate as in the hot water plant sequences of ASHRAE Guideline 36, as the
  Modelica Buildings library has them.
parameters:
  buffer:   {sequence: buffer, optional: true, meaning: The buffer or header that it heats.}
  backs_up: {sequence: heat_pump, optional: true, meaning: The heat pump that comes first.}
  measured: {point: input, unit: degC, default: {if buffer: <buffer>_temp}, meaning: The temperature to hold.}
  target:   {unit: degC, default: {if buffer: <buffer>_target}, meaning: The value to hold it at.}
  run:
    unit: on/off
    default: {if buffer: <buffer>_calling, if not buffer: true}
    meaning: The call for heat. If it is bad, it counts as on.
  outdoor_temp:  {unit: degC, default: outdoor_temp, meaning: The outdoor temperature.}
  dead_band:     {unit: K, default: 8 K, meaning: The rise in temperature from a start to a stop at a small load.}
  band:          {unit: K, default: 35 K, meaning: The loop's proportional band.}
  integral_time: {unit: s, default: 25 min, meaning: The loop's integral time.}
  stage_delay:   {unit: s, default: 10 min, meaning: "How long the load must call for another unit, or for one fewer."}
  rotate_after:  {unit: s, default: 24 h, meaning: The lead in running hours at which a unit hands over.}
  standby:       {default: 0, meaning: The number of spare units.}
  run_on:        {unit: s, default: 5 min, meaning: How long pumps and valves stay on after a unit has stopped.}
  high_limit:    {unit: degC, default: 95 degC, meaning: The highest temperature of a unit.}
  pump:          {point: output, unit: on/off, optional: true, meaning: "A common pump, for units that have none."}
  standby_pump:  {point: output, unit: on/off, optional: true, meaning: The common pump's stand-by.}
  flow_switch:   {point: input, unit: on/off, optional: true, meaning: The common pump's flow switch.}
  standby_flow_switch: {point: input, unit: on/off, optional: true, meaning: The stand-by's own flow switch.}
  output: {unit: kW, default: 100 kW, meaning: The full output of a unit that states none.}
  units:
    meaning: "The units, such as `[boiler_1, boiler_2]` or `{small: {output: 30 kW}, large: {output: 120 kW}}`."
    each:
      command:  {point: output, default: <name>, meaning: "Its firing rate, its enable or its valve's position."}
      setpoint: {point: output, unit: degC, optional: true, meaning: The set-point of its own controller.}
      kind:
        choices: [modulating, on_off, own_control, district_heat]
        default: {if not setpoint: modulating, if setpoint: own_control}
        meaning: What `command` is. With a `setpoint`, it enables the unit's own controller.
      output: {unit: kW, default: <output>, meaning: Its full output.}
      least:
        unit: "%"
        default: {if kind == "district_heat": 2 %, if kind != "district_heat": 20 %}
        meaning: Its lowest firing rate or opening.
      pump:        {point: output, unit: on/off, optional: true, meaning: Its own pump.}
      flow_switch: {point: input, unit: on/off, optional: true, meaning: Its own pump's flow switch.}
      valve:       {point: output, unit: on/off, optional: true, meaning: Its isolating valve.}
      valve_open:
        point: input
        unit: on/off
        optional: true
        meaning: The valve's end switch. Without one, the unit waits 2 min for the valve.
      flame:       {point: input, unit: on/off, optional: true, meaning: "Its flame, which must show within 3 min."}
      fault:       {point: input, unit: on/off, optional: true, meaning: Its lock-out contact.}
      supply_temp: {point: input, unit: degC, optional: true, meaning: "Its outlet temperature, for the high limit."}
      frost_temp:
        unit: degC
        default: {if supply_temp: <supply_temp>, if not supply_temp: <measured>}
        meaning: The temperature that its frost protection watches.
  plan: {sequence: plan, optional: true, meaning: The plan that says when it runs.}
plant_parameters:
  into:    {default: {if buffer: <buffer>_tank.boilers}, meaning: The component or port that the units' water passes.}
  rise:    {unit: K, default: 15 K, meaning: "The rise across a unit at full output, which sets its flow."}
  flow:    {unit: m³/h, default: 8 m³/h, meaning: The common pump's flow.}
  fuel:    {default: gas, meaning: The boilers' fuel under `tariffs`. A valve's is `district_heat`.}
  initial: {unit: degC, default: 45 degC, meaning: The units' temperature at the start.}

if plan and not buffer: {refuse: "a `plan` needs a buffer; or say `plan: none`"}
checks:
  if plan and backs_up and not backs_up.its_plan:
    refuse: "the plan would run it ahead of <backs_up>, which has `plan: none`; put <backs_up> under the plan too"

description:
  - if not backs_up: They run while heat is called for.
    if backs_up: They back the heat pump up, and run while it needs help, or cannot make the water hot enough.
  - if plan: A plan also has a say in when they run.
  - The first starts when the water is `2 K` below its target. Further units join in when the load has needed them for
    `<stage_delay>`.
  - Units of one size take turns, so that their running hours stay within about `<rotate_after>` of each other.
  - If a unit fails, an alarm rises, and any other unit takes over.
if_lost:
  each unit in units:
    <unit.flame>: That unit counts as failed, and any other takes over.
    <unit.fault>: That unit is still used, and a lock-out is no longer reported.

points:
  each unit in units:
    <unit.command>:
      label: <unit.label>
      output:
        safe: off
        if unit.kind == "modulating" or unit.kind == "district_heat": {safe: 0, range: [0, 100], least: <unit.least>}
        if unit.kind == "own_control": {safe: on, idle: off}
        if unit.kind != "district_heat": {min_on: 5 min, min_off: 5 min}
        if unit.flame and unit.kind != "own_control": {proof: {when: <unit.flame>, within: 3 min}}
        if unit.pump: {requires: [<unit.pump>]}
        if pump and not unit.pump and not standby_pump: {requires: [<pump>]}
        if pump and not unit.pump and standby_pump: {requires: [<pump> or <standby_pump>]}
        if unit.valve: {requires: [<unit.valve>, {if not unit.valve_open: [<unit>_valve_wait]}]}
    <unit.setpoint>:
      label: <unit.label> set-point
      output: {safe: 60 degC, range: [30 degC, 85 degC], deadband: 0.5 K, min_write_interval: 1 min}
    <unit.pump>:
      label: <unit.label> pump
      output:
        safe: on
        run_on: <run_on>
        if unit.pump and unit.flow_switch: {proof: {when: <unit.flow_switch>, within: 3 min}}
    <unit.valve>:
      label: <unit.label> valve
      output: {safe: on, run_on: <run_on>, if unit.valve_open: {proof: {when: <unit.valve_open>, within: 4 min}}}
    <unit.flow_switch>: {label: <unit.label> flow switch}
    <unit.valve_open>:  {label: <unit.label> valve's end switch}
    <unit.flame>:       {label: <unit.label> flame}
    <unit.fault>:       {label: <unit.label> fault}
    <unit.supply_temp>: {label: <unit.label> temperature}

control:
  # Whether the cascade may run.
  called: {type: select, label: <label> call for heat, of: [<run>, true]}
  released:
    type: value
    label: <label> release
    says: {on: <label> may run, off: there is no need for <label>}
    value: <called>
    if backs_up:
      value: <called> and (<backs_up>_needs_help or not good(<backs_up>_reach) or <setpoint> > <backs_up>_reach)
    if plan and backs_up:
      value: >-
        <called> and
        (<planned> or <backs_up>_needs_help or not good(<backs_up>_reach) or <setpoint> > <backs_up>_reach)
    if plan and not backs_up: {value: <called> and (<planned> or <behind> or <buffer>_hot_water_demand > 0 degC)}
  if plan:
    <plan>: {sources: {<name>: {available: <usable>}}}
    usable:
      type: select
      label: <label> readiness
      pick: max
      of:
        - each unit in units:
            - if not unit.fault: good(<unit.command>)
              if unit.fault: good(<unit.command>) and not (good(<unit.fault>) and <unit.fault>)
    planned:
      type: select
      label: <label> planned run
      says: {on: the plan does not rest <label>, off: the plan does not call for <label>}
      of: [<plan>.<name> > 0 %, {if backs_up: false, if not backs_up: true}]
    if not backs_up:
      short: {type: select, label: <label> shortfall, of: [<sensed> < <setpoint> - 5 K, true]}
      behind: {type: off_delay, label: <label> recent shortfall, input: <short>, delay: 20 min}

  # The temperature and its set-point, with their stand-ins.
  setpoint:
    type: select
    label: <label> set-point
    of:
      - if plan and not backs_up: [{value: "max(<target>, min(<plan>.<buffer>, <high_limit> - 15 K))", when: <planned>}]
      - <target>
      - 60 degC
  sensed:
    type: select
    label: <label> water temperature
    pick: mean
    of:
      - <measured>
      - each unit in units: {if unit.supply_temp: [{value: <unit.supply_temp>, when: not good(<measured>)}]}

  # The demand. It begins at 1 %, so that each run begins with the smallest unit.
  needed:
    type: thermostat
    label: <label> thermostat
    says: {on: heat is needed, off: the water is warm enough}
    enable: <released> and good(<sensed>)
    measured: <sensed>
    setpoint: <setpoint> - 2 K + <dead_band> / 2
    dead_band: <dead_band>
  under_way:
    type: on_delay
    label: <label> run
    input: <needed>
    delay: 2 min
    each unit in units: {if unit.kind == "on_off": {delay: 0 s}}  # these cycle at any load, so the loop picks the unit
  loop:
    type: pi
    label: <label> loop
    enable: <under_way>
    measured: <sensed>
    setpoint: <setpoint>
    band: <band>
    integral_time: <integral_time>
    # A unit's own controller holds 2 K more than the set-point. Count little of that, or units would drop out by turns.
    # A unit that modulates starts gently, or it would cycle at the rate that the last charge of hot water needed.
    each unit in units:
      if unit.setpoint: {measured: "<sensed> - 0.9 * clamp(<sensed> - <setpoint>, 0 K, 2 K)"}
      if unit.kind == "modulating": {resume: false}
      if unit.kind == "district_heat": {enable: <released>}
    if backs_up: {hold: <backs_up>_defrosting}
  outdoor: {type: select, label: <label> outdoor temperature, of: [<outdoor_temp>, 0 degC]}
  by_weather:
    type: reset_curve
    label: <label> demand without sensors
    input: <outdoor>
    curve: [[-12 degC, 70 %], [18 degC, 0 %]]
  demand:
    type: value
    label: <label> demand
    value: if(good(<sensed>), if(<needed>, max(<loop>, 1 %), 0 %), if(<released>, <by_weather>, 0 %))
    each unit in units:  # a valve needs no long runs, so it follows the loop alone
      if unit.kind == "district_heat": {value: "if(good(<sensed>), <loop>, if(<released>, <by_weather>, 0 %))"}

  # The units, and their pumps and valves.
  stages:
    type: staging
    label: <label> staging
    demand: <demand>
    drives: [{each unit in units: [<unit.command>]}]
    sizes: {each unit in units: {<unit.command>: <unit.output>}}
    available: {each unit in units: {if unit.fault: {<unit.command>: not (good(<unit.fault>) and <unit.fault>)}}}
    standby: <standby>
    delay: <stage_delay>
    rotate_after: <rotate_after>
    start_within: 10 min
  exercise: {type: schedule, label: <label> exercise time, week: {wed: 11:00-11:06}, occupancy: false}
  sampling:
    type: value
    label: <label> circulation for the units' sensors
    value: <released> and not good(<measured>) and good(<sensed>)
  each unit in units:
    if unit.pump or unit.valve:
      <unit>_circulation:
        type: value
        label: <unit.label> circulation
        value: <unit.command>.wanted > 0 or <sampling> or <exercise>
        if unit.kind == "district_heat": {value: <unit.command>.wanted > 0 or <released> or <exercise>}
        drives: [<unit.pump>, <unit.valve>]
    if unit.valve and not unit.valve_open:
      <unit>_valve_wait: {type: on_delay, label: <unit.label> valve's opening time, input: <unit.valve>, delay: 2 min}
    if unit.setpoint:
      <unit>_target: {type: value, label: <unit.label> target, value: <setpoint> + 2 K, drives: <unit.setpoint>}
  if pump:
    flow_needed:
      type: select
      label: <label> need for the common pump
      pick: max
      of:
        - <sampling>
        - each unit in units: {if not unit.pump: [<unit.command>.wanted > 0 or <unit.command> > 0]}
        - each unit in units: {if not unit.pump and unit.kind == "district_heat": [<released>]}

if pump:
  use:
    pumps:
      sequence: twin_pumps
      label: <label>
      run: <flow_needed>
      run_on: <run_on>
      proof_time: 3 min
      pump: <pump>
      standby_pump: <standby_pump>
      flow_switch: <flow_switch>
      standby_flow_switch: <standby_flow_switch>

interlocks:
  each unit in units:
    if unit.supply_temp:
      <unit>_high_limit:
        label: <unit.label> high limit
        when: <unit.supply_temp> > <high_limit>
        release_when: <unit.supply_temp> < <high_limit> - 15 K
        force: {<unit.command>: 0}
        advice: Check its pump, its valves and the water pressure.
    <unit>_frost:
      label: <unit.label> frost protection
      when: good(<unit.frost_temp>) and <unit.frost_temp> < 5 degC
      release_when: not good(<unit.frost_temp>) or <unit.frost_temp> > 20 degC
      on_bad: ignore
      on_stop: release
      severity: warning
      force:
        <unit.command>: on
        if unit.kind == "modulating" or unit.kind == "district_heat": {<unit.command>: 100}
      advice: Check the plant room for open doors and vents.

alarms:
  each unit in units:
    if unit.fault:
      <unit>_lockout:
        when: <unit.fault>
        severity: critical
        message: The unit <unit.label> has locked out.
        advice: Read the fault code on its display, mend the cause, and press its reset button.

plant:
  if pump:
    use: {<pumps>: {flow: <flow>}}
    circuits: {common: {fluid: water, path: [<pump>, {manifold: <common>}, <into>]}}
    manifolds: {common: {}}
  each unit in units:
    components:
      <unit>:
        type: condensing_boiler
        output: <unit.output>
        fuel: <fuel>
        capacitance: <unit.output> * 5 s/K
        initial: <initial>
        if unit.kind == "modulating": {turndown: "<unit.output> / (<unit.output> * max(<unit.least>, 1 %))"}
        if unit.kind == "district_heat": {turndown: 100, efficiency: [[25 degC, 1], [80 degC, 1]], fuel: district_heat}
      <unit.valve>: {type: valve, travel_time: 90 s}
      if unit.pump or not pump:
        <unit>_pump: {type: pump, flow: <unit.output> / <rise> / 4186 kJ/m³K, power: <unit.output> / 1000}
    if unit.pump or not pump:
      circuits: {<unit>_loop: {fluid: water, path: [<unit>_pump, <unit.valve>, <unit>, <into>]}}
    if pump and not unit.pump:
      manifolds: {common: {<unit>: [<unit.valve>, <unit>]}}
    wiring:
      <unit.command>: [<unit>, {if not pump and not unit.pump: [<unit>_pump]}]
      <unit.setpoint>: <unit>.setpoint
      <unit.flame>: <unit>.firing
      <unit.fault>: <unit>.fault
      <unit.supply_temp>: <unit>.temp
      if unit.pump: {<unit.pump>: <unit>_pump, <unit.flow_switch>: <unit>_pump.running}
      if unit.valve: {<unit.valve_open>: <unit.valve>.is_open}
