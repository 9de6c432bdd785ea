# A heat network with a 1,000 m³ hot water store, an electric boiler and a gas boiler.
#
#   stoker simulate district-tank                        a winter week, with the store's capacity and loss
#   stoker simulate district-tank --scenario seasonal --csv year.csv --report year.html
#   stoker demo district-tank                            watch it follow the prices, over Modbus and OPC UA
#   stoker verify district-tank                          does the supply hold through the faults at the end?
#
# The store is the one in energyPRO's note on storage losses. The network, the boilers and the prices are made up.
format: 1
name: district-tank
timezone: Europe/Copenhagen
scan: 1 s

devices:
  station:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000], fallback: 0 degC,
                     label: outdoor temperature}
      supply_temp:  {table: input, address: 1, type: int16, scale: 0.01, unit: degC, fallback: supply_setting,
                     label: supply temperature}
      return_temp:  {table: input, address: 2, type: int16, scale: 0.01, unit: degC, fallback: 50 degC,
                     label: return temperature}
      network_heat: {table: input, address: 3, type: uint16, unit: kW, fallback: 6 MW,  # too much does no harm
                     label: heat to the network}
      tank_level:   {table: input, address: 10, type: uint16, scale: 0.01, unit: "%",    # the hot share
                     label: hot share of the tank}
      tank_temp_1:  {table: input, address: 11, type: int16, scale: 0.1, unit: degC,     # from the top
                     label: tank temperature 1 (top)}
      tank_temp_2:  {table: input, address: 12, type: int16, scale: 0.1, unit: degC, label: tank temperature 2}
      tank_temp_3:  {table: input, address: 13, type: int16, scale: 0.1, unit: degC, label: tank temperature 3}
      tank_temp_4:  {table: input, address: 14, type: int16, scale: 0.1, unit: degC, label: tank temperature 4}
      tank_temp_5:  {table: input, address: 15, type: int16, scale: 0.1, unit: degC, label: tank temperature 5 (bottom)}
      network_pump:  {table: coil, address: 0, output: {safe: true}}
      electric_pump: {table: coil, address: 1, output: {safe: false}, label: electric boiler's pump}
      gas_pump:      {table: coil, address: 2, output: {safe: false}, label: gas boiler's pump}
      tank_valve:    {table: coil, address: 3, output: {safe: true}}  # off: the water goes through a small header
      sim_time: {table: input, address: 100, type: uint32}    # these two are only for --lockstep;
      sim_done: {table: holding, address: 100, type: uint32}  # delete them with `lockstep` below
  boilers:  # each holds its outlet at `supply_setting` by itself
    protocol: opcua
    url: opc.tcp://127.0.0.1:4840
    security: none
    points:
      supply_setting:  {node: "nsu=urn:example:boilers;s=Setting", unit: degC, fallback: 90 degC,
                        label: supply set-point}
      electric_heat:   {node: "nsu=urn:example:boilers;s=Electric.Heat", unit: kW, fallback: 0 kW,
                        label: electric boiler's heat}
      gas_heat:        {node: "nsu=urn:example:boilers;s=Gas.Heat", unit: kW, fallback: 0 kW, label: gas boiler's heat}
      electric_boiler: {node: "nsu=urn:example:boilers;s=Electric.Load", unit: "%", output: {safe: 0, range: [0, 100]}}
      gas_boiler:      {node: "nsu=urn:example:boilers;s=Gas.Load", unit: "%", output: {safe: 0, range: [0, 100]}}

control:
  # ---- The store. Its value is the useful heat; `store.share` and `store.capacity` are its parts. ----
  store:
    type: state_of_charge
    label: stored heat
    capacitance: 1000 m³ * 4.17 MJ/m³K
    usable: 90 %
    top: supply_setting
    bottom: return_temp
    level: tank_level
    sensors: [tank_temp_1, tank_temp_2, tank_temp_3, tank_temp_4, tank_temp_5]  # they stand in for a lost level
  out_of_service:
    type: schedule
    label: tank inspection
    dates: [07-05 to 07-11]  # the yearly inspection
  tank_in_use: {type: value, value: not out_of_service, drives: tank_valve}
  circulation: {type: value, value: true, drives: network_pump}

  # ---- What we would like of each source, as a share of its output. The store takes up the difference. ----
  night: {type: schedule, week: {daily: 00:00-06:00}, adjustable: true, occupancy: false, label: night tariff}
  electric_wanted:
    type: value
    label: electric load wanted
    value: if(night, 100 %, 0 %)
  gas_wanted:
    type: value
    label: gas load wanted
    value: if(night or store.share > 20 %, 0 %, network_heat / 8 MW)

  # ---- What the network needs, whatever is wanted above. ----
  needed:
    type: value
    label: heat needed
    description: A little more than the load, and more again while the supply is cool
    value: 1.1 * network_heat + max(supply_setting - supply_temp, 0 K) * 0.2 MW/K
  no_room:
    type: value
    label: store full
    says: {on: the store is full or out of use, off: the store has room}
    value: out_of_service or not good(store) or store.share > 99 %
  no_reserve:
    type: off_delay
    label: store empty
    says: {on: the store is empty or out of use, off: the store has a reserve}
    input: out_of_service or not good(store) or store.share < 6 %
    delay: 30 min
  gas_falls_short:
    type: off_delay
    label: shortfall of gas
    says: {on: gas alone falls short, off: gas alone is enough}
    input: supply_temp < supply_setting - 5 K or (not out_of_service and good(store) and store.share < 2 %)
    delay: 1 h

  electric_share:
    type: value
    label: electric boiler control
    description: As wanted, but less for a full store and more if gas falls short
    value: clamp(max(min(if(good(electric_wanted), electric_wanted, 0 %), if(no_room, needed / 10 MW, 100 %)),
                     if(gas_falls_short, (needed - gas_heat) / 10 MW, 0 %)), 0 %, 100 %)
    drives: electric_boiler
  left_for_gas:  # by the measured heat too, so that gas steps in for an electric boiler that has tripped
    type: value
    label: load left for gas
    description: The part of the need that the electric boiler does not meet
    value: (needed - min(electric_heat, electric_share * 10 MW)) / 8 MW
  gas_share:
    type: value
    label: gas boiler control
    description: As wanted, but less for a full store and more for an empty one
    value: clamp(max(min(if(good(gas_wanted), gas_wanted, 0 %), if(no_room, left_for_gas, 100 %)),
                     if(no_reserve, left_for_gas, 0 %)), 0 %, 100 %)
    drives: gas_boiler
  electric_flow: {type: value, value: electric_share > 0 %, drives: electric_pump, label: electric boiler's flow}
  gas_flow:      {type: value, value: gas_share > 0 %, drives: gas_pump, label: gas boiler's flow}

alarms:
  supply_cool:
    when: supply_temp < supply_setting - 10 K
    delay: 15 min
    severity: critical
    message: The network's supply is too cool.

meters:
  electric: {carrier: electricity, power: electric_heat / 0.99}
  gas:      {carrier: gas, power: gas_heat / 0.95}
  network:  {carrier: heat, power: network_heat}

lockstep: {time: sim_time, done: sim_done}

plant:
  weather:
    type: normals  # round figures for Copenhagen
    latitude: 55.7
    longitude: 12.6
    temperature: [1 degC, 1 degC, 3 degC, 8 degC, 12 degC, 16 degC, 18 degC, 18 degC, 14 degC, 10 degC, 6 degC, 3 degC]
    sun: [0.5 kWh/m², 1.1 kWh/m², 2.4 kWh/m², 4.1 kWh/m², 5.3 kWh/m², 5.7 kWh/m²,
          5.4 kWh/m², 4.3 kWh/m², 2.9 kWh/m², 1.5 kWh/m², 0.6 kWh/m², 0.4 kWh/m²]
    swing: 3 K
    spread: 3 K

  components:
    tank:
      type: district_tank
      volume: 1000 m³
      height: 14.2 m
      usable: 90 %
      insulation: 300 mm
      conductivity: 0.037 W/mK
      top: 90 degC      # each of these three may also be twelve monthly values, `outdoors`,
      bottom: 50 degC   # a curve over the outdoor temperature, or {file: …, column: …}
      ambient: 20 degC
      initial: 50 %
      sensors: {t1: 90 %, t2: 70 %, t3: 50 %, t4: 30 %, t5: 10 %}
    header:     {type: divider_tank, volume: 40 m³, top: 90 degC, bottom: 50 degC, initial: 100 %}
    tank_valve: {type: three_way_valve, travel_time: 60 s, initial: 100 %}

    # These follow the tank's temperatures, so that those are written once.
    network:
      type: heat_load
      demand: {by_outdoor_temp: [[-12 degC, 6 MW], [17 degC, 0.8 MW]]}
      profile: [85, 84, 84, 86, 92, 102, 112, 118, 115, 108, 102, 98,
                96, 95, 95, 98, 104, 110, 112, 109, 104, 99, 93, 88]
      supply: tank.rated_top
      return: tank.rated_bottom
    electric_boiler:
      {type: regulated_boiler, output: 10 MW, fuel: electricity, efficiency: 0.99,
       supply: tank.rated_top, return: tank.rated_bottom}
    gas_boiler:
      {type: regulated_boiler, output: 8 MW, efficiency: 0.95, supply: tank.rated_top, return: tank.rated_bottom}
    network_pump:  {type: pump, flow: 220 m³/h, power: 15 kW}
    electric_pump: {type: pump, flow: 290 m³/h, power: 5 kW}
    gas_pump:      {type: pump, flow: 230 m³/h, power: 4 kW}
    outdoor_temp:  {type: sensor, at: weather.temp, lag: 5 min}

  circuits:
    electric:
      fluid: water
      path: [electric_pump, electric_boiler, &charge {split: [[tank_valve.a, tank.down], [tank_valve.b, header.down]]}]
    gas:
      fluid: water
      path: [gas_pump, gas_boiler, *charge]
    network:
      fluid: water
      path: [network_pump, network, {split: [[tank_valve.a, tank.up], [tank_valve.b, header.up]]}]

  wiring:
    supply_temp: network.inlet_temp
    return_temp: network.outlet_temp
    network_heat: network.power
    supply_setting: tank.rated_top
    electric_heat: electric_boiler.power
    gas_heat: gas_boiler.power
    tank_level: tank.divider
    tank_temp_1: tank.t1
    tank_temp_2: tank.t2
    tank_temp_3: tank.t3
    tank_temp_4: tank.t4
    tank_temp_5: tank.t5

currency: EUR
tariffs:
  electricity:
    price: {file: made-up-prices.csv, unit: per MWh}  # each hour of 2027, some below zero; put your own in its place
    co2: 0.12 kg/kWh
  gas: {price: 65 per MWh, co2: 0.20 kg/kWh}

kpis:
  hours: {integrate: {all: 1}, per: h, label: Length of the run}
  capacity_mwh_h: {integrate: {store: store.capacity}, per: MWh h, label: Capacity over time}
  capacity_mwh: {value: capacity_mwh_h / hours, label: Mean capacity of the store}
  loss_kw: {value: tank.loss / 1 kWh / hours, label: Mean loss from the store}
  heat_mwh: {value: network.delivered / 1 MWh, label: Heat delivered}
  unmet_mwh: {value: "max(network.wanted - network.delivered, 0 J) / 1 MWh", label: Heat not delivered}

simulate: {start: 2027-01-11, duration: 7 d, step: 15 min}

scenarios:
  cold-return:
    plant.components.tank.bottom: 35 degC

  seasonal:  # a year with a warmer return in summer, and the store out of doors
    plant.components.tank.bottom:
      [35 degC, 35 degC, 37 degC, 40 degC, 44 degC, 48 degC, 50 degC, 50 degC, 46 degC, 41 degC, 38 degC, 36 degC]
    plant.components.tank.ambient: outdoors
    simulate: {start: 2027-01-01, duration: 365 d, step: 15 min}

  own-losses:  # a fifth more than the insulation alone, and 1.5 kW through the floor
    plant.components.tank.loss_full: 1.2 * conductivity / insulation * area * (top - ambient) + 1.5 kW
    plant.components.tank.loss_empty: 1.2 * conductivity / insulation * area * (bottom - ambient) + 1.5 kW

  by-price:  # the electric boiler runs whenever its heat is cheaper than that from gas
    control.price: {type: tariff}
    control.electric_wanted.value: if(price < 0.065, 100 %, 0 %)  # the price of a kWh
    control.gas_wanted.value: 0 %

  predictive: &predictive  # a plan for the next 48 hours, from the prices, the forecast and the load that it has learnt
    simulate.settle: 2 d
    control.plan: &plan
      type: storage_dispatch
      label: storage plan
      outdoor: outdoor_temp
      load: network_heat
      margin: 0 %
      store:
        content: store
        capacity: 0.98 * store.capacity
        reserve: 0.1 * store.capacity
        end_content: 0.1 * store.capacity
        loss_full: 4.25 kW
        loss_empty: 1.82 kW
        available: not out_of_service
      sources:
        electric: {output: 10 MW, uses: {electricity: 10 MW / 0.99}}
        gas:      {output: 8 MW, uses: {gas: 8 MW / 0.95}}
    control.electric_wanted.value: if(plan, plan.electric, if(night, 100 %, 0 %))  # with no plan, the clock takes over
    control.gas_wanted.value: if(plan, plan.gas, 0 %)

  spring-clocks: {simulate: {start: 2027-03-26, duration: 4 d, step: 15 min}}
  autumn-clocks: {simulate: {start: 2027-10-30, duration: 4 d, step: 15 min}}

  demo:  # `stoker demo` applies the scenario of this name. A guess at the load lets it plan from the start.
    <<: *predictive
    simulate.start: 2027-01-11 04:00
    simulate.settle: 0 s
    control.usual_load: {type: reset_curve, input: outdoor_temp, curve: [[-12 degC, 6 MW], [17 degC, 0.8 MW]]}
    control.plan: {<<: *plan, expected_load: usual_load}

  # The rest are tests, for `stoker verify`.
  both-boilers-trip:
    simulate.duration: 6 h
    faults.electric_trips: {on: electric_boiler, kind: stuck, size: 0 %, at: 2 h}
    faults.gas_trips:      {on: gas_boiler, kind: stuck, size: 0 %, at: 2 h}
    expect.store_takes_over: {that: supply_temp > 89 degC and network.power > 0.98 * network.demand}

  gas-boiler-lost:
    simulate.duration: 1 d
    faults.gas_trips: {on: gas_boiler, kind: stuck, size: 0 %}
    expect.electric_steps_in: {after: 7 h, within: 12 h, that: electric_boiler > 20 %}
    expect.supply_holds:      {that: supply_temp > 75 degC}

  level-lost:
    simulate.duration: 1 d
    faults.cut_wire: {on: tank_level, kind: open, at: 1 h}
    faults.and_one_more: {on: tank_temp_2, kind: open, at: 2 h}
    expect.store_is_still_used: {after: 7 h, that: gas_boiler == 0 % and electric_boiler == 0 %, lasting: 3 h}
    expect.supply_holds:        {that: supply_temp > 85 degC}

  inspection:
    control.out_of_service.dates: [2027-01-12]
    simulate.duration: 3 d
    expect.store_is_shut_off: {after: 25 h, that: tank.up_flow + tank.down_flow == 0 m³/h, lasting: 22 h}
    expect.store_is_back:     {after: 48 h, within: 30 min, that: tank.down_flow > 0 m³/h}
    expect.supply_holds:      {that: supply_temp > 85 degC}
