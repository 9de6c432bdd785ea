template: 1
role: heat_pump
summary: A heat pump with its own controller, driven by set-point, enable or SG-Ready, with its pumps.
about: |
  It uses whichever of `enable`, `setpoint` and SG-Ready the site has. The heat pump works to the buffer's
  target, up to `NAME_reach`, which is `highest` less `margin`.

  | with | it |
  |---|---|
  | `enable` | Starts the pump and then the unit when the buffer is below its target. It lets a defrost finish |
  | `setpoint` | Writes the target plus `margin`, at most every 5 minutes. With no `enable`, 20 °C stands for off |
  | `sg_1` and `sg_2`, or `sg_state` | Gives *raised* at a cheap price, *blocked* at a dear one and *forced* for a boost |
  | `cool` | Cools while the buffer holds cold. It changes over only after the unit has been off for `min_off` |
  | `power_limit` | Writes the allowed share of `power`. With no such point, any limit stops the unit |

  Prices and boosts also work without SG-Ready, through the target. A block by price ends after two hours, or when the
  buffer is 5 K short. With only SG-Ready, the unit decides when to run, so its pump never stops, and it needs no
  buffer and no target.

  A `cascade` that backs it up runs while `NAME_needs_help` is on. That is when the heat pump has a fault or cannot be
  reached, when it is below `bivalence`, when heat from `backup_fuel` is cheaper, when it has been kept from running
  for `help_after`, or when the buffer has been 5 K short for that long. In `alternative` operation the heat pump stops
  below `bivalence`, and it always stops while it is the dearer source. It starts again if the back-up does not cope.

  While a `plan` has a value, that takes the place of the prices and of parallel bivalence. It raises the target to
  store heat, and rests the unit, but never while the buffer is 5 K short, and by SG-Ready for two hours at most.

  | if this fails | then |
  |---|---|
  | The heat pump | An alarm rises, and the back-up takes over |
  | Its link | The back-up takes over. The pump runs on, since the unit may still be running |
  | A pump | The unit stops at once. The stand-by pump takes over, or else the back-up |
  | All the buffer's sensors | The unit stays enabled and holds its own outlet, and the back-up may run |
  | The outdoor sensor | 0 °C is assumed |
  | Stoker | The unit is left enabled at `safe_temp`, in normal operation, with its pump on. The change-over stays |

  A stop of Stoker waits for the end of `min_off` before it enables the unit.

  Other control can add to `NAME_boost` (store heat now) and `NAME_allowed` (the share of its power that it may draw),
  as in `hp_boost: {of: [sun_is_out]}`. It can read `NAME_defrosting`, which includes 10 minutes of recovery.

  Sources: the four operating states and the two-hour block of the Bundesverband Wärmepumpe's SG Ready label.
parameters:
  buffer:   {sequence: buffer, optional: true, meaning: The buffer that it charges.}
  hot_water: {default: true, meaning: "Whether it follows the demand for hot water too, or leaves that to the back-up."}
  supply_temp: {point: input, unit: degC, optional: true, meaning: "Its outlet. Near freezing, the pump runs."}
  measured:
    unit: degC
    optional: true
    default: {if supply_temp: <supply_temp>, if buffer: <buffer>_low_temp}
    meaning: The temperature that it holds.
  target:
    unit: degC
    optional: true
    default: {if buffer and hot_water: <buffer>_target, if buffer and not hot_water: <buffer>_heating_target}
    meaning: The target for `measured`. Below 10 °C, nothing is wanted.

  enable:      {point: output, unit: on/off, optional: true, meaning: The contact or register that lets it run.}
  setpoint:    {point: output, unit: degC, optional: true, meaning: The set-point for its supply temperature.}
  sg_1:        {point: output, unit: on/off, optional: true, meaning: "SG-Ready contact 1, which alone blocks it."}
  sg_2:        {point: output, unit: on/off, optional: true, meaning: SG-Ready contact 2.}
  sg_state:    {point: output, optional: true,
                meaning: "SG-Ready as one point, with the states `blocked`, `normal`, `raised` and `forced`."}
  cool:        {point: output, unit: on/off, optional: true, meaning: The change-over to cooling.}
  power_limit: {point: output, unit: kW, optional: true, meaning: The most electric power that it may draw.}
  pump:        {point: output, optional: true, meaning: "Its pump, unless the unit runs its own."}
  standby_pump:        {point: output, optional: true, meaning: A second pump beside the first.}
  flow_switch:         {point: input, unit: on/off, optional: true, meaning: The proof that the pump moves water.}
  standby_flow_switch: {point: input, unit: on/off, optional: true, meaning: "The second pump's own proof, if any."}
  fault:       {point: input, unit: on/off, optional: true, meaning: On while it has a fault.}
  draw:        {point: input, unit: kW, optional: true, meaning: "Its electric power, metered if it has no counter."}
  running:     {point: input, unit: on/off, optional: true, meaning: On while its compressor runs.}
  defrost:     {point: input, unit: on/off, optional: true, meaning: On while it defrosts.}
  heat_counter:        {point: input, unit: kWh, optional: true, meaning: The heat that it has given.}
  electricity_counter: {point: input, unit: kWh, optional: true, meaning: The electricity that it has used.}
  metered_as:
    default: electricity
    meaning: The carrier of its meter. Beside a grid meter, give another name, or its electricity is counted twice.

  highest:    {unit: degC, default: 55 degC, meaning: The highest supply temperature that it can make.}
  margin:     {unit: K, default: 1 K, meaning: "Added to the set-point. More than half `dead_band` makes it cycle."}
  dead_band:  {unit: K, default: 4 K, meaning: The span round the target between a start and a stop.}
  safe_temp:  {unit: degC, default: 45 degC, meaning: Its set-point when Stoker stops or has no target.}
  min_on:     {unit: min, default: 15 min, meaning: The compressor's shortest run.}
  min_off:    {unit: min, default: 10 min, meaning: The compressor's shortest rest.}
  power:      {unit: kW, optional: true, meaning: "Its full electric power, for `power_limit`."}
  help_after: {unit: min, default: 30 min, meaning: How long it may fall behind before the back-up helps.}
  bivalence:
    unit: degC
    optional: true
    adjustable: [-25 degC, 15 degC]
    label: bivalence point
    meaning: The outdoor temperature below which the back-up may run.
  operation:
    choices: [parallel, alternative]
    default: parallel
    meaning: Whether it runs on below `bivalence`, or leaves all to the back-up.
  backup_fuel:       {optional: true, meaning: "For bivalence by cost: the back-up's fuel, by its name in `tariffs`."}
  backup_efficiency: {unit: "%", default: 90 %, meaning: The back-up's efficiency.}
  rated_cop:         {default: 4, meaning: "Its COP at A7/W35, from which the cost of its heat is estimated."}
  cheap_below:       {unit: "", optional: true, meaning: "It stores heat below this price of a kWh, such as `0.22`."}
  raise_by:          {unit: K, default: 5 K, meaning: How far a cheap price raises the target.}
  dear_above:        {unit: "", optional: true, meaning: The price of a kWh above which it is blocked.}
  block_above:       {unit: degC, default: 3 degC, meaning: No price blocks it while it is colder than this outdoors.}
  outdoor_temp:
    unit: degC
    optional: true
    default: {if bivalence or backup_fuel or dear_above: outdoor_temp}
    meaning: The outdoor temperature.
  plan: {sequence: plan, optional: true, meaning: "The plan that says when it runs, and when it stores heat."}
plant_parameters:
  output: {unit: kW, default: 40 kW, meaning: "The heat output of an air-source unit, at A7/W35."}
  cop:    {default: 4.2, meaning: Its COP there.}
  flow:   {unit: m³/h, default: <output> * 0.15 m³/h/kW, meaning: "Its pump's flow. With no buffer, add the circuit."}

if not (enable or setpoint or sg_1 or sg_state):
  refuse: "it needs a point to drive: `enable`, `setpoint`, `sg_state`, or `sg_1` and `sg_2`"
if sg_state and sg_1: {refuse: "give either `sg_state`, or `sg_1` and `sg_2`"}
if (sg_1 or sg_2) and not (sg_1 and sg_2): {refuse: "SG-Ready needs both contacts, `sg_1` and `sg_2`"}
if target and not measured: {refuse: "add a `buffer` under `use`, or name a point <name>_supply_temp"}
if (enable or setpoint) and not target:
  refuse: >-
    give a `target`, with a `highest` and a `safe_temp` that your floor or radiators can take, or add a `buffer` under
    `use`: {sequence: buffer, top_temp: <name>_supply_temp}
if cool and not (enable and buffer): {refuse: "`cool` needs a buffer, and `enable` to stop the unit for a change-over"}
if power_limit and not power: {refuse: "give `power`, its full electric power, for `power_limit`"}
if (standby_pump or flow_switch) and not pump: {refuse: "a stand-by pump or a flow switch needs `pump`"}
if plan and not buffer: {refuse: "a `plan` needs a buffer; or say `plan: none`"}

description:
  - if target: The heat pump runs when the water is below its target, and heats it to `<highest>` at most.
    if not target: The heat pump's own controller decides when it runs.
  - if enable: Once started, it runs for at least `<min_on>`. Once stopped, it rests for at least `<min_off>`.
  - if cheap_below and not plan: It stores extra heat while electricity costs less than `<cheap_below>` a kWh.
  - if dear_above and not plan: It pauses for up to two hours while electricity costs more than `<dear_above>` a kWh,
      but only if it is warmer than `<block_above>` outdoors and the water stays warm enough.
  - if plan: A plan decides when it stores heat and when it rests. With no plan, it follows its own rules.
  - It asks for help from any back-up if it fails, or falls behind for `<help_after>`.
  - if bivalence and not plan: Below about `<bivalence>` outdoors, the back-up may run beside it.
    if bivalence and operation == "alternative": Below about `<bivalence>` outdoors, the back-up takes over.
  - if backup_fuel and not plan: It also stops while the back-up's heat is cheaper.
  - if cool: It changes over to cooling while the buffer needs cold and nothing needs heat.
  - if standby_pump: Its two pumps take turns, and each stands in for the other.
if_lost:
  <flow_switch>: {if pump: "An alarm rises. Any stand-by pump takes over, or else the back-up."}
  <fault>: The heat pump is taken to have failed, so any back-up may run.
  if outdoor_temp: {<outdoor_temp>: It is taken to be `0 degC` outdoors.}

points:
  <enable>:
    label: <label> enable
    output:
      safe: on
      idle: off
      min_on: <min_on>
      min_off: <min_off>
      max_starts_per_hour: 3
      requires: {if pump: <pump>, if pump and standby_pump: <pump> or <standby_pump>}
  <setpoint>:
    label: <label> set-point
    output: {safe: <safe_temp>, range: [7 degC, <highest>], deadband: 1 K, min_write_interval: 5 min}
  <sg_1>: {label: <label> SG-Ready 1, output: {safe: off}}
  <sg_2>: {label: <label> SG-Ready 2, output: {safe: off}}
  <sg_state>: {label: <label> SG-Ready, output: {safe: normal}}
  <cool>: {label: <label> change-over, output: {safe: off, on_stop: hold}}
  <power_limit>:
    label: <label> power limit
    output: {safe: <power>, range: [0 kW, <power>], deadband: 0.2 kW}
  <supply_temp>:         {label: <label> supply}
  <fault>:               {label: <label> fault}
  <draw>:                {label: <label> electric power}
  <running>:             {label: <label> compressor}
  <defrost>:             {label: <label> defrost}
  <heat_counter>:        {label: <label> heat}
  <electricity_counter>: {label: <label> electricity}

control:
  # Other control adds its own candidates to these two.
  boost:
    type: select
    label: <label> boost
    says: {on: <label> is to store heat now, off: nothing asks <label> to store heat}
    pick: max
    of: [false]
  allowed: {type: select, label: <label> allowed power, pick: min, of: [100 %]}
  if power_limit:
    limit: {type: value, label: <label> allowed draw, value: <allowed> * <power>, drives: <power_limit>}

  # The unit's state. None of these is ever bad.
  failed:
    type: select
    label: <label> failure
    says: {on: <label> has failed or cannot be reached, off: <label> is in order}
    pick: max
    of:
      - if enable: not good(<enable>)
      - if setpoint: not good(<setpoint>)
      - if sg_1: not good(<sg_1>)
      - if sg_state: not good(<sg_state>)
      - if fault: not good(<locked_out>) or <locked_out>
  if fault:
    locked_out: {type: value, label: <label> lock-out, value: <fault>}
  if defrost:
    defrost_stuck: {type: on_delay, label: <label> overlong defrost, input: <defrost>, delay: 20 min}
  in_defrost:
    type: select
    label: <label> defrost cycle
    says: {on: <label> is defrosting, off: <label> is not defrosting}
    of: [{if defrost: <defrost> and not <defrost_stuck>}, false]
  defrosting: {type: off_delay, label: <label> defrost and recovery, input: <in_defrost>, delay: 10 min}

  # The weather and the prices.
  if bivalence or backup_fuel or dear_above:
    outdoor: {type: select, label: <label> outdoor temperature, of: [<outdoor_temp>, 0 degC]}
    damped:  {type: filter, label: <label> damped outdoor temperature, input: <outdoor>, time_constant: 3 h}
  if cheap_below or dear_above or backup_fuel:
    price: {type: tariff, label: <label> price of electricity}
  if dear_above:
    dear:
      type: select
      label: <label> dear spell
      says: {on: electricity is dear, off: electricity is not dear}
      if plan: {enable: not good(<plan>.<name>)}
      of: [<price> > <dear_above> and <damped> > <block_above>, false]
    dear_for_long: {type: on_delay, label: <label> long dear spell, input: <dear>, delay: 2 h}
    block_over:    {type: latch, label: <label> end of the block, set: <dear_for_long> or <short>, reset: not <dear>}
  cheap:
    type: select
    label: <label> cheap spell
    says: {on: electricity is cheap, off: electricity is not cheap}
    of:
      - if plan and setpoint: [{value: false, when: good(<plan>.<name>)}]
      - if plan and not setpoint: [<stored> > <demand> + <raise_by> / 2, {value: false, when: good(<plan>.<name>)}]
      - if cheap_below: <price> < <cheap_below>
      - false

  # What it works to, and whether the buffer gets there.
  demand: {type: select, label: <label> demand, of: [<target>, <safe_temp> - <margin>]}
  reach:  {type: value, label: <label> reach, value: <highest> - <margin>}
  wanted:
    type: value
    label: <label> need for heat
    says: {on: heat is wanted from <label>, off: no heat is wanted from <label>}
    value: <demand> > 10 degC
  if target:
    goal:
      type: select
      label: <label> target
      of:
        - {value: <reach>, when: <boost>}
        - if plan: ["min(max(<demand>, <stored>), <reach>)"]
        - if cheap_below: [{value: "min(<demand> + <raise_by>, <reach>)", when: <cheap>}]
        - min(<demand>, <reach>)
    heat:
      type: thermostat
      label: <label> thermostat
      enable: <wanted>
      measured: <measured>
      setpoint: <goal>
      dead_band: <dead_band>
  short:
    type: select
    label: <label> shortfall
    says: {on: the water is well below its target, off: the water is warm enough}
    of:
      - if target and buffer: "<wanted> and <buffer>_temp < min(<demand>, <reach>) - 5 K"
        if target and not buffer: "<wanted> and <measured> < min(<demand>, <reach>) - 5 K"
        if not target: false
      - <wanted>
  short_for_long: {type: on_delay, label: <label> lasting shortfall, input: <short>, delay: <help_after>}
  lagging:
    type: off_delay
    label: <label> lag
    says: {on: <label> has fallen behind, off: <label> keeps up}
    input: <short_for_long> and not <defrosting>
    delay: 1 h

  if plan:
    <plan>:
      sources:
        <name>:
          highest: <highest>
          available: not <failed>
          if bivalence and operation == "alternative": {available: not (<failed> or <cold>)}
          running: {if enable: <enable>, if running: <running>}
          power: <draw>
          if not hot_water: {heats: <buffer>}
    has_plan:  # `pv_surplus` brings the same block
      type: select
      label: plan for <name>
      says: {on: the plan decides when <name> stores heat, off: <name> has no plan}
      pick: max
      of: [good(<plan>.<name>)]
    stored: {type: value, label: <label> planned target, enable: <plan>.<name> > 0 %, value: <plan>.<buffer>}
    behind: {type: off_delay, label: <label> recent shortfall, input: <short>, delay: 20 min}
    resting:
      type: select
      label: <label> planned rest
      says: {on: the plan rests <label>, off: the plan does not rest <label>}
      of:
        - if hot_water: [{value: false, when: <buffer>_hot_water_demand > 0 degC}]
        - <plan>.<name> <= 0 % and <wanted> and not (<behind> or <lagging> or <boost>)
        - false
    if not (enable or setpoint):
      long_rest: {type: on_delay, label: <label> long rest, input: <resting>, delay: 2 h}

  # Bivalence.
  if bivalence:
    cold:
      type: thermostat
      label: <label> bivalence
      watch_only: true
      says: {on: it is below the bivalence point, off: it is above the bivalence point}
      measured: <damped>
      setpoint: <bivalence>
      dead_band: 2 K
  if backup_fuel:
    fuel_price: {type: tariff, label: <label> price of the back-up's fuel, carrier: <backup_fuel>}
    likely_cop:  # inversely proportional to the lift, which is 33 K at the rating
      type: value
      label: <label> estimated COP
      value: <rated_cop> * 33 K / max(min(<demand>, <reach>) + <margin> - <damped> + 5 K, 20 K)
    dearer:
      type: thermostat
      label: <label> cost comparison
      watch_only: true
      says: {on: the back-up's heat is cheaper, off: heat from <label> is cheaper}
      measured: <likely_cop>
      setpoint: <backup_efficiency> * <price> / <fuel_price>
      dead_band: 0.2
  gives_way:
    type: select
    label: <label> giving way
    says: {on: <label> leaves the heating to the back-up, off: <label> does not give way to the back-up}
    pick: max
    of:
      - false
      - if bivalence and operation == "alternative": <wanted> and <cold> and not <lagging>
      - if backup_fuel and not plan: <wanted> and <dearer> and not <lagging>
        if backup_fuel and plan: <wanted> and <dearer> and not <lagging> and not good(<plan>.<name>)
  blocked:
    type: select
    label: <label> block
    says: {on: <label> is blocked, off: <label> is not blocked}
    pick: max
    of:
      - <gives_way>
      - if dear_above: <dear> and not <block_over> and not <boost>
      - if not power_limit: <allowed> < 100 %
      - if plan and not (enable or setpoint): <resting> and not <long_rest>
  kept_off:
    type: on_delay
    label: <label> long wait
    says: {on: <label> has been kept from running, off: <label> can run when it is needed}
    input:
      if enable: good(<heat>) and <heat> and not (good(<enable>) and <enable>)
      if target and not enable: good(<heat>) and <heat> and <blocked>
      if not target: <blocked>
    delay: <help_after>
    if dear_above: {enable: not <dear>}  # a block by price ends by itself, and is no reason to burn fuel
    if plan: {enable: {if dear_above: not (<dear> or <resting>), if not dear_above: not <resting>}}
  needs_help:
    type: select
    label: <label> need for help
    says: {on: <label> needs help, off: <label> needs no help}
    pick: max
    of:
      - <failed>
      - <gives_way>
      - <kept_off>
      - <lagging>
      - if bivalence and not plan: <cold>
        if bivalence and plan: <cold> and not good(<plan>.<name>)

  # Cooling. The unit changes over only after a rest.
  if cool:
    cold_wanted: {type: value, label: <label> need for cold, value: <buffer>_cooling and not <buffer>_calling}
    rested:
      type: on_delay
      label: <label> rest before a change-over
      input: good(<enable>) and not <enable>
      delay: <min_off>
    cooling:
      type: latch
      label: <label> cooling
      says: {on: <label> is set to cool, off: <label> is set to heat}
      set: if(<rested>, <cold_wanted>, good(<cool>) and <cool>)  # also as found, if the saved state was lost
      reset: <wanted> and <rested>
      drives: <cool>
    chill:
      type: thermostat
      label: <label> cooling thermostat
      action: cooling
      enable: <cold_wanted>
      measured: <measured>
      setpoint: <buffer>_cooling_target
      dead_band: <dead_band>

  # The outputs. The first choice that applies and is good decides. While the back-up helps, the heat pump stays
  # enabled, or else the back-up's heat would satisfy its thermostat.
  call:
    type: select
    label: <label> call
    says: {on: <label> is called for, off: <label> is not called for}
    drives: <enable>
    of:
      - if fault: [{value: false, when: good(<locked_out>) and <locked_out>}]
      - if enable and defrost: [{value: <enable>, when: <in_defrost>}]
      - {value: false, when: <blocked>}
      - if plan: [{value: false, when: <resting>}]
      - if cool:  # it also waits while the unit has not followed a change-over
          - {value: false, when: good(<cool>) and <cool> != <cooling>}
          - {value: <chill>, when: <cooling>}
          - {value: false, when: <cooling>}
      - if enable:
          - {value: <wanted>, when: <lagging>}
          - if plan: [{value: <wanted>, when: good(<plan>.<name>) and <plan>.<name> > 99 %}]
          - if bivalence and not plan: [{value: <wanted>, when: <cold>}]
          - if bivalence and plan: [{value: <wanted>, when: <cold> and not good(<plan>.<name>)}]
          - <heat>
      - <wanted>
  if setpoint:
    supply_target:
      type: select
      label: <label> supply target
      drives: <setpoint>
      of:
        - if cool: [{value: <buffer>_cooling_target - <margin>, when: <cooling>}]
        - if (sg_1 or sg_state) and cheap_below:  # in the state *raised*, the unit lifts the set-point itself
            - {value: "min(<demand>, <reach>) + <margin>", when: <cheap> and <wanted> and not <boost>}
        - {value: <goal> + <margin>, when: {if enable: <wanted>, if not enable: <call>}}
        - 20 degC
  if sg_1 or sg_state:
    sg_ready:
      type: mode_table
      label: <label> SG-Ready state
      min_dwell: 10 min
      modes:
        blocked: {when: <blocked>, set: {<sg_1>: on, <sg_2>: off, <sg_state>: blocked}}
        forced:  {when: <boost>, set: {<sg_1>: on, <sg_2>: on, <sg_state>: forced}}
        raised:  {when: <cheap>, set: {<sg_1>: off, <sg_2>: on, <sg_state>: raised}}
        normal:  {set: {<sg_1>: off, <sg_2>: off, <sg_state>: normal}}

  # The pump runs whenever the unit may be running.
  if pump and supply_temp:
    frost: {type: latch, label: <label> frost protection, set: <supply_temp> < 4 degC, reset: <supply_temp> > 8 degC}
  if pump:
    needs_flow:
      type: select
      label: <label> call for flow
      says: {on: <label> needs its pump, off: <label> does not need its pump}
      pick: max
      of:
        - if enable: <enable>.wanted or not good(<enable>) or <enable>
        - if setpoint and not enable: <call> or not good(<setpoint>) or <setpoint> > 21 degC
        - if not (setpoint or enable): true
        - <running>
        - if supply_temp: <frost>

  if heat_counter and electricity_counter:
    seasonal_cop: {type: value, label: <label> seasonal COP, value: <heat_counter> / <electricity_counter>}

if pump:
  use:
    pumps:
      sequence: twin_pumps
      label: <label>
      run: <needs_flow>
      pump: <pump>
      standby_pump: <standby_pump>
      flow_switch: <flow_switch>
      standby_flow_switch: <standby_flow_switch>
      run_on: 3 min

# A power limit cannot wait for the end of the shortest run.
if (enable or sg_1 or sg_state) and not power_limit:
  interlocks:
    curtailed:
      label: <label> stop for a power limit
      when: <allowed> < 100 %
      force: {<enable>: off, <sg_1>: on, <sg_2>: off, <sg_state>: blocked}
      severity: info
      on_stop: release
      advice: Nothing is wrong. It runs again when the limit is lifted.

alarms:
  if fault:
    has_fault:
      when: <fault>
      severity: critical
      message: "<label> has a fault."
      advice: Read the fault code on the unit, and reset it there.
  if running:
    stands_still:
      when: <call> and <short> and <allowed> >= 100 % and not <running>
      delay: <help_after>
      message: "<label> is called for, and its compressor does not run."
      advice: Check its power supply, its flow, and the mode on its own panel.

meters:
  if electricity_counter: {electricity: {carrier: <metered_as>, counter: <electricity_counter>, label: <label>}}
  if draw and not electricity_counter: {electricity: {carrier: <metered_as>, power: <draw>, label: <label>}}
  if heat_counter: {heat_given: {carrier: heat, counter: <heat_counter>, label: <label> heat}}

figures:
  if outdoor_temp: {outdoor: <outdoor_temp>}
  if running: {runs: {compressor: {when: <running>, label: <label> compressor}}}
  if heat_counter and (electricity_counter or draw):
    ratios: {scop: {of: <heat_given>, per: <electricity>, label: <label> COP}}

plant:
  components:
    unit:
      type: air_source_heat_pump
      heating: {output: <output>, cop: <cop>}
      min_speed: 25 %
      defrost_time: 5 min
      initial: 30 degC
      if cool: {cooling: {output: 0.75 * <output>, cop: 3.2}}
      if not setpoint: {own_control: {setpoint: {if enable: <highest>, if not enable: <safe_temp>}}}
    if not pump:
      own_pump: {type: pump, flow: <flow>, speed: 100 %}
  if pump:
    use: {<pumps>: {flow: <flow>}}
  if buffer:
    circuits:
      loop: {fluid: water, path: [{if pump: <pump>, if not pump: <own_pump>}, <unit>.water, <buffer>_tank.heat_pump]}
  labels: {<unit>: <label>}
  wiring:
    <enable>: <unit>
    <setpoint>: <unit>.setpoint
    <sg_1>: <unit>.sg_1
    <sg_2>: <unit>.sg_2
    <sg_state>:
      blocked: {<unit>.sg_1: on, <unit>.sg_2: off}
      normal:  {<unit>.sg_1: off, <unit>.sg_2: off}
      raised:  {<unit>.sg_1: off, <unit>.sg_2: on}
      forced:  {<unit>.sg_1: on, <unit>.sg_2: on}
    <cool>: <unit>.cooling
    <power_limit>: <unit>.power_limit
    <supply_temp>: <unit>.temp
    <draw>: <unit>.power
    <fault>: <unit>.fault
    <running>: <unit>.running
    <defrost>: <unit>.defrosting
    <heat_counter>: <unit>.heat
    <electricity_counter>: <unit>.electricity
