template: 1
summary: Puts PV power that would be exported into stores, by priority.
about: |
  The surplus is what the site would export if the `loads` were off, so a running load does not cut its own supply off.
  The first load gets it first, and what that does not use goes to the next. A load starts when there has been enough
  for `start_delay`, and rides out a cloud for `stop_delay`.

  ```yaml
  pv: {sequence: pv_surplus, loads: {hp: {power: 3 kW}, buffer_rod: {power: 6 kW, when: buffer_top_temp < 70 degC}}}
  ```

  A load that is named after a `heat_pump` or a `hot_water` gets a boost. Its `power` is what it takes in a boost. A
  heat pump that manages surplus itself has a `surplus` output instead, which limits nothing. Any other load has an
  output of its own: a `switch`, or a `level` or an `allowance` that follows the surplus. Such a
  heater needs its own hard-wired limit, and should have a `when` that stops it first. A load with no `draw` or
  `running` is taken to use all that it gets, so its boost lasts until the site imports.

  A load that follows a `plan` gets no boost, since the plan weighs the surplus against the price of its export.

  | if this fails | then |
  |---|---|
  | The grid meter, or its link | Every boost ends at once, and the loads' own outputs go off. Normal heating goes on |
  | A load's `draw` | The load is taken to use all that it gets |
  | A sensor in a load's `when` | That load gets nothing |
  | A load | The surplus that it leaves goes to the next |
  | Stoker | The loads' own outputs go off |

  Other control can read `NAME_surplus`, and a load's share as `NAME_surplus.LOAD`. A `power_limit` can name the
  same loads, and the lower share counts.

  Sources: the usual rule of home energy managers, with a threshold and a delay each way; the boost is the state
  *forced* of the Bundesverband Wärmepumpe's SG Ready label.
parameters:
  grid_power:
    {point: input, unit: kW, default: grid_power, meaning: "The power from the grid, below zero while it exports."}
  loads:
    meaning: The loads, with the highest priority first.
    each:
      power:     {unit: kW, meaning: Its full electric power.}
      switch:    {point: output, unit: on/off, optional: true, meaning: "Its own output, if it is on or off."}
      level:     {point: output, unit: "%", optional: true, meaning: "Its own output, as a share of `power`."}
      allowance: {point: output, unit: kW, optional: true, meaning: "Its own output, as the power that it may take."}
      surplus:   {point: output, unit: kW, optional: true, meaning: "In place of a boost: it is told its share."}
      least:     {unit: kW, optional: true, meaning: The lowest power of a `level` or an `allowance`. Less means off.}
      draw:      {point: input, unit: kW, optional: true, meaning: The power that it takes now.}
      running:   {point: input, unit: on/off, optional: true, meaning: "With no `draw`: on while it takes power."}
      when:      {unit: on/off, optional: true, meaning: It gets surplus only while this holds.}
  reserve:     {unit: kW, default: 0.1 kW, meaning: "Left to export, so that the loads take nothing from the grid."}
  start_delay: {unit: min, default: 5 min, meaning: How long there must be enough for a load before it starts.}
  stop_delay:  {unit: min, default: 5 min, meaning: How long a load goes on under a cloud.}
  plan:        {sequence: plan, optional: true, meaning: The plan that takes the place of the boosts.}
plant_parameters:
  peak_power: {unit: kW, default: 20 kW, meaning: The PV modules' rated power.}
  base_load:  {unit: kW, default: 1 kW, meaning: What the rest of the building uses.}

description:
  - Solar power that would be exported is used on the site instead. The loads are served in this order.
  - each load in loads: "Load: <load.label>, with up to `<load.power>`."
  - A load starts when there has been enough for `<start_delay>`, and rides out a cloud for `<stop_delay>`.
  - if plan: For a load that follows the plan, the plan decides instead.
if_lost:
  <grid_power>: No load gets any surplus. Normal heating goes on.

points:
  <grid_power>: {label: grid power}
  each load in loads:
    <load.switch>:    {label: <load.label>, output: {safe: off}}
    <load.level>:     {label: <load.label>, output: {safe: 0 %, range: [0 %, 100 %]}}
    <load.allowance>: {label: <load.label>, output: {safe: 0 kW, range: [0 kW, <load.power>], deadband: 0.05 kW}}
    <load.surplus>:   {label: <load.label> surplus, output: {safe: 0 kW, deadband: 0.05 kW}}
    <load.draw>:      {label: <load.label> power}

control:
  surplus:
    type: power_share
    label: <label> surplus
    enable: good(<grid_power>)
    power: -<reserve>
    grid: <grid_power>
    start_delay: <start_delay>
    stop_delay: <stop_delay>
    loads:
      each load in loads:
        <load>:
          label: <load.label>
          power: <load.power>
          if load.level or load.allowance or load.surplus:
            least: {if load.least: <load.least>, if not load.least: 0 kW}
          draw: <load.draw>
          running: <load.running>
          when: <load.when>

  each load in loads:
    if load.surplus:
      <load>_offer: {type: value, label: <load> share, value: <surplus>.<load> * <load.power>, drives: <load.surplus>}
    if not (load.switch or load.level or load.allowance or load.surplus):
      <load>_boost:
        of: [{if not plan: <surplus>.<load> > 0 %, if plan: <surplus>.<load> > 0 % and not <load>_has_plan}]
      if plan:  # a load that is under the plan brings the same block
        <load>_has_plan:
          type: select
          label: plan for <load>
          says: {on: the plan decides when <load> stores heat, off: <load> has no plan}
          pick: max
          of: [false]
    if load.switch or load.level or load.allowance:
      # `power_limit` brings the same two blocks, so that both sequences can name one load.
      <load>_allowed: {type: select, label: <load> allowed power, pick: min, of: [<surplus>.<load>]}
      <load>_control:
        type: value
        label: <load> power control
        if load.when: {enable: good(<load.when>) and <load.when>}
        if load.switch:    {value: <load>_allowed >= 100 %, drives: <load.switch>}
        if load.level:     {value: <load>_allowed, drives: <load.level>}
        if load.allowance: {value: <load>_allowed * <load.power>, drives: <load.allowance>}

  if plan:
    <plan>: {grid: {power: <grid_power>}}

plant:
  components:
    array: {type: pv_array, peak_power: <peak_power>}
    meter: {type: grid_meter, base_load: <base_load>}
  labels: {<array>: PV, <meter>: grid meter}
  wiring: {<grid_power>: <meter>.power}
