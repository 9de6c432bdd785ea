template: 1
role: hot_water
summary: A hot water tank, with charging, timed priority, circulation, proven disinfection and a heating rod.
about: |
  A charge begins when the top of the tank is `dead_band` below its target, which is `comfort` within `hours` and `eco`
  outside them. It asks the source for `margin` more, and runs the pump or turns the diverting valve only while the
  source is warmer than the tank. It ends when the top is at the target. With a bottom sensor it goes on, for 30 min at
  most, until the bottom is within `dead_band` too.

  The heating circuits hold back for the first `priority_time` of a charge, and then run beside it. A diverting valve
  serves only one at a time, so it gives the heating 30 min after each `priority_time`, except during a disinfection.

  The [disinfection](blocks.md#disinfection) runs the circulation and the mixing pump, and must be proved at the top,
  the bottom and the circulation's return, where these have sensors. Each pass and failure is in the event log. The
  water can then scald, so the taps need a mixing valve. A rod must have its own thermostat and safety cut-out.

  The rod comes last. It helps when a charge has lasted `rod_after` and the source is no warmer than the tank or the
  water is still cold, and in any case after three times as long. It also heats on a boost, and while the buffer cools.

  A `plan` learns the draws, and adds charges up to `boost_temp` when heat is cheap. It cannot hold a charge back. After
  a first pass it also chooses the time of each disinfection, at any hour, and one starts in time whatever it says.

  Other control may add to `NAME_boost` (on: store heat up to `boost_temp`, by the rod if there is one) and to
  `NAME_allowed` (below 100 %, the rod stays off). It may read `NAME_disinfecting`, `NAME_temp`, and, for a source or
  circuits with no buffer, `NAME_demand` (0 °C when there is none) and `NAME_priority`.

  | failure | what happens |
  |---|---|
  | One tank sensor is lost | The other takes its place. No disinfection can be proved, so it does not run, and alarms |
  | All tank sensors are lost | It charges from a source that is -4 to +15 K from the target. The rod stays off |
  | The source's sensor is lost | It charges whenever the tank needs heat |
  | The source or the pump has failed | The rod takes over. An alarm rises if the water is 10 K too cold for an hour |
  | The tank is above `highest` | An interlock stops the pump, the valve and the rod |
  | Stoker stops | Charging and the rod stop, and the circulation runs |

  Sources: the functions are those of makers' heating controllers, such as Siemens' RVL471 and RVS61. National rules on
  legionella may ask for hotter water or a longer disinfection than the defaults, so check those that apply to you.
parameters:
  top_temp:         {point: input, unit: degC, meaning: The sensor in the upper part of the tank.}
  bottom_temp:      {point: input, unit: degC, optional: true, meaning: A sensor near the bottom.}
  circulation_temp: {point: input, unit: degC, optional: true, meaning: A sensor in the circulation's return.}
  pump:             {point: output, unit: on/off, optional: true, meaning: The charging pump.}
  valve:            {point: output, unit: on/off, optional: true, meaning: "A diverting valve, which is on to charge."}
  rod:              {point: output, unit: on/off, optional: true, meaning: The heating rod.}
  circulation_pump: {point: output, unit: on/off, optional: true, meaning: The pump of the circulation to the taps.}
  mixing_pump:      {point: output, unit: on/off, optional: true, meaning: A pump that mixes the tank to disinfect it.}
  flow_switch:      {point: input, unit: on/off, optional: true, meaning: Shows that the charging pump gives flow.}
  buffer:           {sequence: buffer, optional: true, meaning: The buffer that it takes its heat from.}
  source_temp:
    {point: input, unit: degC, optional: true, meaning: "The source's temperature, if it is not the buffer's."}
  hours:   {optional: true, meaning: "When hot water is needed, as `week` of a `schedule`. By default, always."}
  occupied: {unit: on/off, optional: true, default: {if hours: <name>_schedule},
             meaning: "In place of `hours`: a condition."}
  comfort: {unit: degC, default: 55 degC, adjustable: [40 degC, 70 degC], label: set-point, meaning: The target.}
  eco:     {unit: degC, default: 45 degC, meaning: The target outside `hours`.}
  dead_band:   {unit: K, default: 5 K, meaning: How far the tank cools before a charge.}
  margin:      {unit: K, default: 8 K, meaning: How much hotter than the target the source is asked to be.}
  full_charge: {unit: on/off, default: true, meaning: Whether a charge warms the bottom too. Off for a solar tank.}
  priority_time: {unit: s, default: 45 min, optional: true, meaning: How long the heating holds back for a charge.}
  rod_after:     {unit: s, default: 45 min, meaning: How long the source has before the rod may help.}
  boost_temp:    {unit: degC, default: {if rod: 65 degC, if not rod: 60 degC}, meaning: The target during a boost.}
  highest:       {unit: degC, default: 85 degC, meaning: The tank's high limit.}
  circulate:     {unit: on/off, optional: true, meaning: "When the circulation runs, if not within `hours`."}
  disinfection_hours:
    default: {tue: 01:00-05:00}
    optional: true
    meaning: When a disinfection may run, as in a schedule. An operator can change that. `none` leaves it out.
  disinfect:
    choices: [whole_tank, top]
    optional: true
    default: {if full_charge or mixing_pump or not bottom_temp: whole_tank}
    meaning: Whether the bottom sensor must prove it too. A solar tank needs a `mixing_pump` for that.
  disinfection_temp:  {unit: degC, default: 60 degC, meaning: The temperature to prove.}
  disinfection_time:  {unit: s, default: 30 min, meaning: How long it must be held.}
  disinfection_every: {unit: s, default: 7 d, meaning: The longest time between two passes.}
  plan: {sequence: plan, optional: true, meaning: The plan that charges it ahead and times its disinfection.}
plant_parameters:
  volume:      {unit: l, default: 500 l, meaning: The tank's volume.}
  draw_off:    {unit: l/d, default: 600 l/d, meaning: "The hot water used, mostly in the morning and the evening."}
  initial:     {unit: degC, default: 52 degC, meaning: The temperature at the start.}
  coil:        {unit: W/K, default: 2500 W/K, meaning: UA of the charging coil. It is the tank's port `coil`.}
  coil_height: {unit: "%", default: 0 %, meaning: The height of the coil's lower end. Give a solar tank 50 %.}
  solar_coil:  {unit: W/K, default: 800 W/K, meaning: UA of the lower coil. It is the tank's port `solar`.}
  flow:        {unit: m³/h, default: 2.5 m³/h, meaning: The charging flow.}
  rod_power:   {unit: kW, default: 6 kW, meaning: The rod's power.}
  rod_height:  {unit: "%", default: 0 %, meaning: The rod's height in the tank.}
  circulation_loss: {unit: W/K, default: 15 W/K, meaning: The heat loss of the circulation's pipes.}

if not pump and not valve and not rod: {refuse: "hot water needs a `pump`, a `valve` or a `rod` to heat it"}
if disinfection_hours and not disinfect:
  refuse: >-
    a charge may not reach the bottom of this tank, and a disinfection would then fail; add a point <name>_mixing_pump,
    or say `disinfect: top` or `disinfect: whole_tank`
if flow_switch and not pump: {refuse: "a `flow_switch` proves the charging pump, so give a `pump` too"}
if circulation_temp and not circulation_pump: {refuse: "a `circulation_temp` needs a `circulation_pump`"}
if plan and not (buffer or rod): {refuse: "a `plan` heats it from a buffer or by its rod; or say `plan: none`"}

description:
  - The tank is heated to `<comfort>`. A charge begins when it has cooled by `<dead_band>`.
  - if occupied: It is kept at `<eco>` at most, except while `<occupied>`.
  - if priority_time and buffer: The heating circuits hold back during a charge, for `<priority_time>` at most.
  - if rod and (pump or valve): The heating rod helps if a charge makes no headway in `<rod_after>`.
  - if plan: A plan adds charges up to `<boost_temp>` when heat is cheap, and chooses the time of each disinfection.
  - if disinfection_hours: At least every `<disinfection_every>`, the water is held at `<disinfection_temp>` for
      `<disinfection_time>` against legionella. The taps can then scald. Each pass and failure is recorded.
    if not disinfection_hours: Stoker does not disinfect this tank.
  - Charging stops if the tank passes `<highest>`.
if_lost:
  <top_temp>:
    if bottom_temp: The bottom sensor takes its place.
    if bottom_temp and disinfection_hours: The bottom sensor takes its place. No disinfection runs, and an alarm rises.
  <bottom_temp>:
    if disinfection_hours and disinfect == "whole_tank": Charging goes on. No disinfection runs, and an alarm rises.

points:
  <top_temp>:         {label: <label> top}
  <bottom_temp>:      {label: <label> bottom}
  <circulation_temp>: {label: <label> circulation return}
  <flow_switch>:      {label: <label> flow switch}
  <pump>:
    label: <label> charging pump
    output: {safe: off, min_off: 2 min, if flow_switch: {proof: {when: <flow_switch>, within: 2 min}}}
  <valve>:            {label: <label> diverting valve, output: {safe: off, min_on: 3 min, min_off: 3 min}}
  <rod>:              {label: <label> heating rod, output: {safe: off, min_off: 2 min}}
  <circulation_pump>: {label: <label> circulation pump, output: {safe: on, idle: off}}
  <mixing_pump>:      {label: <label> mixing pump, output: {safe: off}}

control:
  # Other control adds its own candidates to these two.
  boost:   {type: select, label: <label> boost, pick: max, of: [false]}
  allowed: {type: select, label: <label> power allowance, pick: min, of: [100 %]}

  # The disinfection, proved at the coldest sensor.
  if not disinfection_hours:
    disinfecting: {type: value, label: <label> disinfection, value: false}
  if disinfection_hours:
    window:
      type: schedule
      label: <label> disinfection hours
      week: <disinfection_hours>
      adjustable: true
      occupancy: false
    coldest:
      type: value
      label: <label> coldest place
      value:
        if not circulation_temp: <top_temp>
        if circulation_temp: min(<top_temp>, <circulation_temp>)
        if bottom_temp and disinfect == "whole_tank": min(<top_temp>, <bottom_temp>)
        if bottom_temp and disinfect == "whole_tank" and circulation_temp:
          min(<top_temp>, <bottom_temp>, <circulation_temp>)
    disinfecting:
      type: disinfection
      label: <label> disinfection
      measured: <coldest>
      window: <window>
      temperature: <disinfection_temp>
      lasting: <disinfection_time>
      every: <disinfection_every>
      if plan: {planned: <plan>.<name>_disinfect}

  # The target, and whether the tank is below it.
  if hours:
    schedule: {type: schedule, label: <label> hours, week: <hours>, adjustable: true}
  temp: {type: select, label: <label> temperature, of: [<top_temp>, <bottom_temp>]}
  usual:
    type: value
    label: <label> usual target
    value:
      if not occupied: <comfort>
      if occupied: if(not good(<occupied>) or <occupied>, <comfort>, min(<eco>, <comfort>))
  target:
    type: select
    label: <label> target
    pick: max
    of:
      - <usual>
      - {value: <disinfection_temp> + 5 K, when: <disinfecting>}
      - if not rod: [{value: <boost_temp>, when: <boost>}]
  low:
    type: thermostat
    label: <label> thermostat
    says: {on: <label> needs heat, off: <label> is warm enough}
    measured: {if not disinfection_hours: <temp>, if disinfection_hours: "if(<disinfecting>, <coldest>, <temp>)"}
    setpoint: if(<disinfecting>, <disinfection_temp> + 3 K, <target> - <dead_band> / 2)
    dead_band: if(<disinfecting>, 2 K, <dead_band>)

  # What the source is asked for. While the buffer is cooling, a rod does the work.
  by_source:
    type: value
    label: <label> heating by the source
    says: {off: only the rod can heat <label>}
    value: {if pump or valve: true, if buffer and rod: not <buffer>_cooling, if not pump and not valve: false}
  if bottom_temp and full_charge:
    topping_up: {type: off_delay, label: <label> top-up time, input: <low>, delay: 30 min}
    filling:
      type: latch
      label: <label> full charge
      says: {on: <label> is being charged to the bottom, off: <label> is charged}
      set: <low>
      reset: not <low> and not (<topping_up> and good(<bottom_temp>) and <bottom_temp> < <target> - <dead_band>)
  if valve and priority_time:
    long_turn:
      type: on_delay
      label: <label> turn at the valve
      if buffer: {enable: <buffer>_heating_demand > 0 degC}
      input: good(<valve>) and <valve> and not <disinfecting>
      delay: <priority_time>
    heating_turn:
      {type: off_delay, label: <label> pause, says: {on: it is the heating's turn}, input: <long_turn>, delay: 30 min}
  wanted:
    type: value
    label: <label> need for a charge
    enable:
      if not valve or not priority_time: <by_source>
      if valve and priority_time: <by_source> and not <heating_turn>
    value:
      if not bottom_temp or not full_charge: not good(<low>) or <low>
      if bottom_temp and full_charge: not good(<low>) or <low> or <filling>
      if plan: not good(<low>) or <low> or <storing>
      if plan and bottom_temp and full_charge: not good(<low>) or <low> or <filling> or <storing>
  demand:
    type: value
    label: <label> demand
    value: if(<wanted> or <by_source> and <disinfecting>, <target> + <margin>, 0 degC)
    if plan: {value: "if(<wanted> or <by_source> and <disinfecting>, <aim> + <margin>, 0 degC)"}

  # Charges that a plan adds.
  if plan:
    <plan>:
      stores:
        <name>:
          sensors: [<top_temp>, {if full_charge: [<bottom_temp>]}]
          low: <usual> - <dead_band>
          high: <boost_temp>
          margin: <margin>
          charging: <heated>
          if not (buffer and (pump or valve)): {apart: true}
          if disinfection_hours:
            disinfection: {measured: <coldest>, temperature: <disinfection_temp>, lasting: <disinfection_time>,
                           every: <disinfection_every>}
      if rod: {sources: {<name>_rod: {efficiency: 1, heats: <name>, running: <rod>}}}
    has_plan:  # `pv_surplus` brings the same block
      type: select
      label: plan for <name>
      says: {on: the plan decides when <name> stores heat, off: <name> has no plan}
      pick: max
      of: [good(<plan>.<name>)]
    heated: {type: select, label: <label> intake of heat, pick: max, of: [<pump>, <valve>, <rod>]}
    planned: {type: value, label: <label> planned temperature, value: "min(<plan>.<name>, <boost_temp>)"}
    level:
      type: value
      label: <label> mean temperature
      value: <top_temp>
      if bottom_temp and full_charge: {value: "mean(<top_temp>, <bottom_temp>)"}
    below_plan:
      type: thermostat
      label: <label> planned charge
      says: {on: the plan stores heat in <label>, off: the plan adds no charge}
      enable: good(<planned>) and <planned> > 0 degC and good(<level>) and <top_temp> < <boost_temp> + 3 K
      measured: <level>
      setpoint: <planned> - 4 K
      dead_band: 6 K
      watch_only: true
    if rod:
      rod_planned:
        {type: select, label: <label> planned use of the rod, of: [<below_plan> and <plan>.<name>_rod > 0 %, false]}
    begun:
      type: off_delay
      label: <label> time to finish a planned charge
      input: {if rod: <below_plan> and not <rod_planned>, if not rod: <below_plan>}
      delay: 1 h
    storing:  # warming the source is dear, so a charge is finished even if the next plan drops it
      type: latch
      label: <label> planned charge by the source
      set: {if rod: <below_plan> and not <rod_planned>, if not rod: <below_plan>}
      reset: not <below_plan> and not (<begun> and good(<level>) and <level> < <usual> - <dead_band>) or not <begun>
    aim: {type: select, label: <label> charge target, pick: max, of: [<target>, {value: <planned>, when: <storing>}]}

  # Priority, for a limited time.
  if priority_time:
    overtime: {type: on_delay, label: <label> priority limit, input: <demand> > 0 degC, delay: <priority_time>}
  priority:
    type: value
    label: <label> priority
    says: {on: <label> has priority}
    value:
      if not priority_time: false
      if priority_time: <wanted> and not <overtime> and good(<top_temp>) and <low> and <top_temp> < <usual>
      if priority_time and plan:
        <wanted> and not <overtime> and good(<top_temp>) and (<low> and <top_temp> < <usual> or <storing>)
  if buffer:
    <buffer>_hot_water_demand: {of: [<demand>]}
    <buffer>_priority: {of: [<priority>]}

  # The charge, while the source is warmer. With no tank sensor, the source's own temperature limits the tank's.
  if buffer or source_temp:
    source: {type: value, label: <label> source, value: {if buffer: <buffer>_temp, if source_temp: <source_temp>}}
    warmer:
      type: differential
      label: <label> source comparison
      says: {on: the source is warm enough, off: the source is too cool}
      hot: <source>
      cold: if(good(<temp>), <temp>, <target> - 8 K)
      on_above: 4 K
      off_below: 2 K
  can_charge:
    type: value
    label: <label> readiness of the source
    value:
      if not buffer and not source_temp: good(<temp>)
      if buffer or source_temp:
        if(good(<temp>), not good(<warmer>) or <warmer>, <warmer> and <source> < <target> + 15 K)
  if pump or valve:
    charging:
      type: value
      label: <label> charging
      value: <wanted> and <can_charge>
      drives: [<pump>, <valve>]

  # The rod.
  if rod:
    source_late:
      type: on_delay
      label: <label> back-up
      says: {on: the source has not finished in time, off: the source has not had its time yet}
      input: <low> or <disinfecting>
      delay: if(<can_charge> and <temp> > <usual> - <dead_band> - 2 K, 3 * <rod_after>, <rod_after>)
    rod_needed: {type: value, label: <label> need for the rod, value: <low> and (<source_late> or not <by_source>)}
    rod_thermostat:
      type: thermostat
      label: <label> rod thermostat
      says: {on: <label> can take more heat, off: <label> is as hot as the rod may make it}
      enable: <rod_needed> or <boost>
      if plan: {enable: <rod_needed> or <boost> or <rod_planned>}
      measured: <temp>
      setpoint: min(if(<rod_needed>, <target> + 10 K, <boost_temp>), <highest> - 5 K) - 2 K
      dead_band: 4 K
    rod_heating:
      type: value
      label: <label> rod control
      enable: <allowed> > 99 %
      value: (<rod_needed> or <boost>) and <rod_thermostat>
      if plan: {value: (<rod_needed> or <boost> or <rod_planned>) and <rod_thermostat>}
      drives: <rod>

  # The other pumps.
  if circulation_pump:
    circulating:
      type: value
      label: <label> circulation
      value:
        if not occupied: true
        if occupied: <disinfecting> or <occupied>
        if circulate: <disinfecting> or <circulate>
      drives: <circulation_pump>
  if mixing_pump:
    mixing: {type: value, label: <label> mixing, value: <disinfecting>, drives: <mixing_pump>}

interlocks:
  high_limit:
    label: <label> high limit
    when: good(<temp>) and <temp> > <highest>
    release_when: not good(<temp>) or <temp> < <highest> - 5 K
    on_bad: ignore
    force: {<pump>: off, <valve>: off, <rod>: off}
    advice: Check for a pump, a valve or a rod that is stuck on, and for too much solar heat. The taps may scald.

alarms:
  cold:
    when: <temp> < <usual> - 10 K
    delay: 1 h
    message: The <label> is too cold.
    advice: Check the heat source and the charging pump or valve, and look for a tap that has been left open.
  if disinfection_hours:
    overdue:
      when: <disinfecting>.overdue
      severity: critical
      message: The <label> disinfection is overdue.
      advice: Look in the event log for why it failed. To run it now, set the disinfection hours to "on until".

plant:
  components:
    tank:
      type: tank
      volume: <volume>
      nodes: 6
      loss: 3 W/K
      initial: <initial>
      draw_off: <draw_off>
      draw_profile: [0, 0, 0, 0, 0, 1, 4, 8, 6, 4, 3, 3, 4, 4, 3, 3, 3, 5, 6, 6, 5, 3, 2, 1]
      ports:
        coil:  {inlet: <coil_height> + 40 %, outlet: <coil_height>, coil: <coil>}
        solar: {inlet: 30 %, outlet: 0 %, coil: <solar_coil>}
        if circulation_pump: {circulation: {inlet: 60 %, outlet: 100 %}}
    <pump>:  {type: pump, flow: <flow>, power: 60 W}
    <valve>: {type: three_way_valve, travel_time: 30 s}
    <rod>:   {type: immersion_heater, tank: <tank>, power: <rod_power>, height: <rod_height>}
    <mixing_pump>:      {type: pump, flow: 1 m³/h, power: 30 W}
    <circulation_pump>: {type: pump, flow: 0.2 m³/h, power: 20 W}
    if circulation_pump:
      pipes: {type: buried_pipe, loss: <circulation_loss>, ground: 18 degC, initial: <initial>}
    if buffer and valve and not pump:
      feed: {type: pump, flow: <flow>}
  circuits:
    if buffer and pump and not valve:
      charge: {fluid: water, path: [<pump>, <tank>.coil, <buffer>_tank.hot_water]}
    if buffer and valve:
      charge:
        fluid: water
        path:
          - {if pump: [<pump>], if not pump: [<feed>]}
          - {split: [[<valve>.a, <tank>.coil], [<valve>.b]]}
          - <buffer>_tank.hot_water
    if circulation_pump:
      circulation: {fluid: water, path: [<circulation_pump>, <pipes>, <tank>.circulation]}
    if mixing_pump:
      mixing: {fluid: water, path: [<mixing_pump>, <tank>.up]}
  labels: {<tank>: <label>, if circulation_pump: {<pipes>: <label> pipes}}
  wiring:
    <top_temp>: <tank>.top_temp
    <bottom_temp>: <tank>.bottom_temp
    if circulation_temp: {<circulation_temp>: <pipes>.temp}
    if flow_switch: {<flow_switch>: <pump>.running}
    if buffer and valve and not pump: {<valve>: [<valve>, <feed>]}
