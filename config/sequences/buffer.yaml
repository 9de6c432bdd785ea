template: 1
role: buffer
summary: A buffer tank or a low-loss header, which passes the consumers' demand on to the sources.
about: |
  Circuits and hot water each ask for a temperature. The buffer's target is the highest of those, plus `margin`, and
  the heat pump and the cascade work to it. If the site has one buffer, they all find it by themselves. It holds cold
  while a circuit asks for cooling and none asks for heat. A tall tank then needs a `middle_temp`, since its top stays
  warm. If it comes near to freezing, it asks for heat itself.

  An alarm rises if it stays far below the heating's demand for 45 min. A plant with no tank or header still has this
  sequence, with the source's outlet sensor as its `top_temp`.

  If a sensor is lost, the next one takes its place. A lower one reads colder, so the top of the tank then runs hotter
  than it should. If all are lost, each source falls back as its own section says.

  A consumer of your own adds its demand to the block `NAME_heating_demand`, `NAME_hot_water_demand` or
  `NAME_cooling_demand`: `buffer_heating_demand: {of: [{value: 60 degC, when: air_heater_on}]}`. A source of your own
  runs while `NAME_calling` is on, and holds `NAME_temp` at `NAME_target`.

  Sources: the usual practice of heating controllers, in which the highest demand and a margin set the source.
parameters:
  top_temp:    {point: input, unit: degC, meaning: "The sensor at the top of the tank, or in the header's supply."}
  middle_temp: {point: input, unit: degC, optional: true, meaning: A sensor half-way up.}
  bottom_temp: {point: input, unit: degC, optional: true, meaning: A sensor near the bottom.}
  margin:      {unit: K, default: 2 K, meaning: How far the target goes beyond the demand.}
  highest:     {unit: degC, default: 80 degC, meaning: The highest target.}
  plan:        {sequence: plan, optional: true, meaning: The plan that may have the sources store heat in it.}
plant_parameters:
  volume:  {unit: l, default: 1000 l, meaning: The tank's volume. Give a header 100 l or so.}
  loss:    {unit: W/K, default: 5 W/K, meaning: The tank's heat loss.}
  initial: {unit: degC, default: 45 degC, meaning: The temperature at the start.}

description:
  - Each consumer asks for the temperature that it needs. The heat sources hold the buffer `<margin>` above the highest
    of these, and aim for `<highest>` at most.
  - When nothing asks for heat, the buffer is heated only if it comes near to freezing.
  - if plan: A plan may store heat in it when that is cheap.
if_lost:
  <top_temp>:
    if middle_temp or bottom_temp: A lower sensor takes its place, so the top runs hotter than it should.
  <middle_temp>: Another sensor of the tank takes its place.

points:
  <top_temp>:    {label: <label> top}
  <middle_temp>: {label: <label> middle}
  <bottom_temp>: {label: <label> bottom}

control:
  temp:     {type: select, label: <label> temperature, of: [<top_temp>, <middle_temp>, <bottom_temp>]}
  low_temp: {type: select, label: <label> lower temperature, of: [<middle_temp>, <bottom_temp>, <top_temp>]}
  coldest:  {type: select, label: <label> lowest temperature, pick: min, of: [<top_temp>, <middle_temp>, <bottom_temp>]}
  frost:
    type: thermostat
    label: <label> frost protection
    measured: <coldest>
    watch_only: true
    setpoint: 8 degC
    dead_band: 6 K

  # Consumers add their own candidates to these four.
  heating_demand:
    type: select
    label: <label> demand for heating
    pick: max
    of: [0 degC, {value: 20 degC, when: good(<frost>) and <frost>}]
  hot_water_demand: {type: select, label: <label> demand for hot water, pick: max, of: [0 degC]}
  cooling_demand:   {type: select, label: <label> demand for cooling, pick: min, of: [40 degC]}
  priority:         {type: select, label: <label> hot water priority, pick: max, of: [false]}

  # The sources work to these.
  heating_target: {type: value, label: <label> target for heating, value: "min(<heating_demand> + <margin>, <highest>)"}
  target:
    type: value
    label: <label> target
    value: min(max(<heating_demand>, <hot_water_demand>) + <margin>, <highest>)
  calling:
    type: value
    label: <label> call for heat
    says: {on: <label> needs heat, off: nothing needs heat from <label>}
    value: <heating_demand> > 0 degC or <hot_water_demand> > 0 degC
  cooling:
    type: value
    label: <label> cooling
    says: {on: <label> is holding cold, off: <label> is not holding cold}
    value: <cooling_demand> < 40 degC and <heating_demand> <= 0 degC
  cooling_target: {type: value, label: <label> target for cooling, value: "max(<cooling_demand> - <margin>, 12 degC)"}

  if plan:
    <plan>:
      supply: {range: [20 degC, 90 degC], measured: <temp>}
      stores: {<name>: {kind: buffer, sensors: [<top_temp>, <middle_temp>], high: <highest>, margin: <margin>}}

alarms:
  no_heat:
    when: <heating_demand> > 0 degC and <temp> < <heating_target> - (<heating_target> - 10 degC) / 3
    delay: 45 min
    severity: critical
    message: "<label>: the heat sources do not bring it near its target."
    advice: Check the heat sources, their pumps and valves, and their supply of fuel or power.

plant:
  components:
    tank:
      type: tank
      volume: <volume>
      nodes: 8
      loss: <loss>
      initial: <initial>
      sensors: {middle: 50 %}
      ports:
        boilers:   {inlet: 100 %, outlet: 50 %}
        heat_pump: {inlet: 70 %, outlet: 0 %}
        hot_water: {inlet: 50 %, outlet: 100 %}
  labels: {<tank>: <label>}
  wiring: {<top_temp>: <tank>.top_temp, <middle_temp>: <tank>.middle, <bottom_temp>: <tank>.bottom_temp}
