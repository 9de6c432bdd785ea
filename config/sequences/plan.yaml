template: 1
role: plan
summary: One plan for the circuits, the buffer, hot water, the heat sources, PV and a power limit.
about: |
  It brings one [`predictive_heating`](blocks.md#predictive_heating) block, which has the name of this use. If the site
  has one plan, its other sequences find it by themselves and tell it their sensors and limits. Their sizes go here:

  ```yaml
  plan:
    sequence: plan
    circuits: {hall: {output: 40 kW}}
    stores:   {buffer: {volume: 1000 l}, hot_water: {volume: 500 l, rod: 6 kW}}
    heat_pumps: {hp: {output: 25 kW}}
    cascades: {boilers: {output: 60 kW}}
  ```

  The plan drives no output. Each sequence follows its own rules while the plan has no value for it, and keeps its
  limits whatever the plan says. To leave a sequence out, give it `plan: none` and do not list it. The plan then
  knows nothing of its load. See [One plan for the whole plant](../guides/whole-plant-plan.md).

  | if this fails | then |
  |---|---|
  | The outdoor sensor, or the solver | Every sequence follows its own rules, and an alarm rises |
  | A room's sensor | That circuit follows its curve, and the plan counts on its usual load |
  | A tank's sensor | That tank is left out of the plan |
  | A heat pump or a cascade | The back-up takes over as it would with no plan, and the next plan does without it |
  | Stoker | As each sequence says. The models and the history are saved |

  Sources: economic model predictive control, as a linear program.
parameters:
  circuits:
    meaning: Each `heating_circuit` in the plan.
    lists: [heating_circuit]
    each:
      output: {unit: kW, meaning: "Its heat output with water at 75 °C, or a floor's with water at 45 °C."}
  stores:
    meaning: The `buffer`, and each `hot_water` in the plan.
    lists: [buffer, hot_water]
    each:
      volume: {unit: l, meaning: Its volume.}
      loss:   {unit: W/K, optional: true, meaning: Its heat loss. By default that of an insulated tank.}
      rod:    {unit: kW, optional: true, meaning: The power of a hot water tank's rod.}
  heat_pumps:
    optional: true
    meaning: Each `heat_pump` in the plan.
    lists: [heat_pump]
    each: &source
      output:     {unit: kW, meaning: "Its full heat output. It may be an expression in the outdoor temperature."}
      efficiency: {unit: "", optional: true, meaning: "By default an air-source unit's COP, or a condensing boiler's."}
      least:      {unit: "%", optional: true, meaning: Its lowest output while it runs.}
      start_cost: {unit: min, optional: true, meaning: A start costs as much as this long at full output.}
  cascades:
    optional: true
    meaning: Each `cascade` in the plan.
    lists: [cascade]
    each:
      <<: *source
      fuel: {default: gas, meaning: Its fuel under `tariffs`.}
  other_load:   {unit: kW, default: 0 kW, meaning: "The site's other electric load, until it has been learnt."}
  limit:        {unit: kW, optional: true, meaning: The most that the whole site may take from the grid.}
  minimise:     {choices: [cost, co2, energy], default: cost, meaning: What the plan keeps low.}
  holidays:     {optional: true, meaning: Dates or calendars on which the building is used as at a weekend.}
  outdoor_temp: {unit: degC, default: outdoor_temp, meaning: The name of the outdoor sensor.}

if not (heat_pumps or cascades): {refuse: "list its heat sources under `heat_pumps` or `cascades`"}
checks:
  each store in stores:
    if store.its_rod and not store.rod:
      refuse: "<store> has a rod; under `stores`, give its power too, as in `<store>: {volume: ..., rod: 6 kW}`"
    if store.rod and not store.its_rod:
      refuse: "no `hot_water` drives a rod in <store>; under `stores`, remove its `rod`"

description:
  - Stoker learns how the building warms and cools. From that, the weather forecast and the prices, it plans when to
    make heat and when to store it.
  - The plan switches nothing itself. Each part of the plant keeps its own limits, and follows its own rules whenever
    there is no plan.

control:
  <name>:
    type: predictive_heating
    label: <label>
    outdoor: <outdoor_temp>
    minimise: <minimise>
    holidays: <holidays>
    fall_back: false
    grid: {other_load: <other_load>, limit: <limit>}
    zones:
      each circuit in circuits: {<circuit>: {output: <circuit.output>}}
    stores:
      each store in stores: {<store>: {volume: <store.volume>, loss: <store.loss>}}
    sources:
      each source in heat_pumps:
        <source>: &sized
          {capacity: <source.output>, efficiency: <source.efficiency>, least: <source.least>,
           start_cost: <source.start_cost>}
      each source in cascades:
        <source>: {<<: *sized, carrier: <source.fuel>}
      each store in stores:
        if store.rod: {<store>_rod: {capacity: <store.rod>}}
