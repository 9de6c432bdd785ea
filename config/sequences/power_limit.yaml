template: 1
summary: Shares a grid operator's limit between heat pumps, heating rods and chargers.
about: |
  The limit applies while `contact` is on. With no contact, `limit` always applies, and can be a point that the grid
  operator sets. The `loads` share it in their order, and what one does not use goes to the next. For that, give a load
  its `draw` or `running`. A load that would get less than its `least` is off. With a grid meter, PV power that the rest
  of the building does not use is added to the limit.

  ```yaml
  grid: {sequence: power_limit, loads: {hp: {power: 9 kW, least: 2.5 kW}, hot_water: {power: 6 kW}}}
  ```

  A load can be named after a `heat_pump` or a `hot_water` (for its rod). Give a heat pump a `least` only if it has the
  point `power_limit`. Any other load has an output of its own, which lets it run. A `pv_surplus` may drive that too.

  When a load takes its share back, the others are cut one scan later.
  A `plan` takes a limit that applies now to last, and to bind all its electric sources. The limit acts all the same.
  An alarm rises if the loads take more than they may for `within`. It sees only loads with a `draw` or `running`.

  | if this fails | then |
  |---|---|
  | The contact, or its link | The limit applies. With `on_lost_signal: release`, it does not |
  | The point for `limit` | `fallback_limit` applies. With `on_lost_signal: release`, no limit does |
  | The grid meter | No PV power is added |
  | A load's `draw` | The load is taken to use all that it gets |
  | A load that does not obey | The others get less. The alarm rises if that is not enough |
  | Stoker | The loads' own outputs go off. A heat pump runs with no limit, as its page says |

  Other control can read `NAME_active`, and a load's share as `NAME_share.LOAD`.

  Sources: section 14a of the German Energiewirtschaftsgesetz, under which a controllable load keeps at least 4.2 kW
  from the grid, household use is not limited, and an energy manager may share the limit. With several loads or a large
  heat pump the limit is higher, so take it from your grid operator.
parameters:
  contact: {point: input, unit: on/off, optional: true, meaning: On while the grid operator limits the power.}
  limit:   {point: input, unit: kW, default: 4.2 kW, meaning: What the loads together may take from the grid.}
  grid_power:
    {point: input, unit: kW, optional: true, meaning: "The power from the grid, below zero while it exports."}
  loads:
    meaning: The loads, with the highest priority first.
    each:
      power:     {unit: kW, meaning: Its full electric power.}
      least:     {unit: kW, optional: true, meaning: "Its lowest power, if it can be turned down. Less means off."}
      draw:      {point: input, unit: kW, optional: true, meaning: The power that it takes now.}
      running:   {point: input, unit: on/off, optional: true, meaning: "With no `draw`: on while it takes power."}
      switch:    {point: output, unit: on/off, optional: true, meaning: "Its own output, which is on while it may run."}
      level:     {point: output, unit: "%", optional: true, meaning: "Its own output, as a share of `power`."}
      allowance: {point: output, unit: kW, optional: true, meaning: "Its own output, as the power that it may take."}
  on_lost_signal:
    {choices: [limit, release], default: limit, meaning: Whether a lost `contact` or `limit` keeps the loads limited.}
  fallback_limit: {unit: kW, default: 4.2 kW, meaning: The limit while the point for `limit` is lost.}
  start_delay:    {unit: min, default: 3 min, meaning: How long there must be enough for a load before it starts again.}
  within:         {unit: min, default: 5 min, meaning: How long the loads may take too much before the alarm rises.}
  plan:           {sequence: plan, optional: true, meaning: The plan that allows for the limit.}

description:
  - if contact: While the grid operator signals a limit, the loads below may together take `<limit>` from the grid.
    if not contact: The loads below may together take `<limit>` from the grid.
  - each load in loads: "Load: <load.label>, with up to `<load.power>`."
  - They are served in that order. What one does not use goes to the next.
  - if grid_power: Spare solar power is added to the limit.

points:
  <contact>:    {label: <label> limit contact}
  <limit>:      {label: <label> operator's limit}
  <grid_power>: {label: grid power}
  each load in loads:
    <load.switch>:    {label: <load.label> release, output: {safe: off}}
    <load.level>:     {label: <load.label> limit, output: {safe: 0 %, range: [0 %, 100 %]}}
    <load.allowance>: {label: <load.label> limit, output: {safe: 0 kW, range: [0 kW, <load.power>], deadband: 0.05 kW}}
    <load.draw>:      {label: <load.label> power}

control:
  # The grid operator's signal. Neither of these is ever bad.
  most: {type: select, label: <label> limit, of: [<limit>, <fallback_limit>]}
  active:
    type: select
    label: <label> limitation
    says: {on: the grid operator limits the power, off: the grid operator does not limit the power}
    of:
      - if on_lost_signal == "release": [{value: false, when: not good(<limit>)}]
      - <contact>
      - if contact and on_lost_signal == "release": false
      - true

  share:
    type: power_share
    label: <label> power to share
    while: <active>
    power: <most>
    grid: <grid_power>
    start_delay: <start_delay>
    loads:
      each load in loads:
        <load>:
          label: <load.label>
          power: <load.power>
          least: {if load.level or load.allowance: 0 kW, if load.least and not load.switch: <load.least>}
          draw: <load.draw>
          running: <load.running>

  each load in loads:
    if not (load.switch or load.level or load.allowance):
      <load>_allowed: {of: [<share>.<load>]}
    if load.switch or load.level or load.allowance:
      # `pv_surplus` brings the same two blocks, so that both sequences can name one load.
      <load>_allowed: {type: select, label: <load> allowed power, pick: min, of: [<share>.<load>]}
      <load>_control:
        type: value
        label: <load> power control
        if load.switch:    {value: <load>_allowed >= 100 %, drives: <load.switch>}
        if load.level:     {value: <load>_allowed, drives: <load.level>}
        if load.allowance: {value: <load>_allowed * <load.power>, drives: <load.allowance>}

  if plan:  # several limits bring the same block, and the lowest counts
    <plan>_allowance: {type: select, label: power for the plan, pick: min, of: [{value: <most>, when: <active>}, 1 GW]}
    <plan>: {grid: {allowance: <plan>_allowance}}

alarms:
  exceeded:
    when: <active> and <share>.used > 1.05 * <share> + 0.1 kW
    delay: <within>
    severity: critical
    message: "<label>: the loads take more power than the grid operator allows."
    advice: See which load takes more than its share. Check its contactor, its link and any override.

plant:
  wiring: {<contact>: false}  # a fault of the kind `stuck` switches it
