# A thermal response test: a heater and a pump on one borehole, for three days.
#
#   stoker simulate response-test                how warm will the fluid get?
#   stoker calibrate response-test test.csv      the ground's conductivity and the borehole's resistance, from its log
#
# For your own test, change `borehole` below, or with --set. Name your log's columns with --column:
# `mean_temp`, or `inlet_temp` and `outlet_temp`; and `power` or `flow`.
format: 1
name: response-test
scan: 1 s

devices:
  rig:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      inlet_temp:  {table: input, address: 0, type: int16, scale: 0.01, unit: degC,  # going down
                    label: inlet temperature}
      outlet_temp: {table: input, address: 1, type: int16, scale: 0.01, unit: degC,  # coming up
                    label: outlet temperature}
      mean_temp:   {table: input, address: 2, type: int16, scale: 0.01, unit: degC, label: mean temperature}
      power:       {table: input, address: 3, type: uint16, unit: W}
      flow:        {table: input, address: 4, type: uint16, unit: l/h}
      pump:        {table: coil, address: 0, output: {safe: false, run_on: 5 min}}
      heater:      {table: coil, address: 1, output: {safe: false, requires: pump}}

control:
  circulating: {type: value, value: true, drives: pump}
  heating:     {type: value, value: true, drives: heater}

interlocks:
  too_hot:  # for polyethylene pipe
    label: pipe overheat protection
    when: inlet_temp > 50 degC
    force: {heater: false}
    latch: true

meters:
  heater: {carrier: electricity, power: power}

plant:
  weather: {type: sine_day, mean: 10 degC}
  components:
    borehole:
      type: borehole
      depth: 100 m
      diameter: 150 mm
      undisturbed_temp: 10 degC       # measure it before the heater starts: 0.1 K is 0.002 m·K/W here
      soil_heat_capacity: 2.2 MJ/m³K  # from the drilling log; a test cannot tell it from the resistance
      soil_conductivity: 2 W/mK       # the fit starts from this
    heater: {type: resistance_heater, output: 5 kW, capacitance: 20 kJ/K, casing_loss: 0 W/K, initial: 10 degC}
    pump:   {type: pump, flow: 1200 l/h}
  circuits:
    loop: {fluid: water, path: [pump, heater, borehole]}
  wiring:
    inlet_temp: borehole.inlet_temp
    outlet_temp: borehole.outlet_temp
    mean_temp: borehole.mean_temp
    power: heater.power
    flow: pump.flow

currency: EUR
tariffs:
  electricity: {price: 0.35 per kWh, co2: 0.38 kg/kWh}

simulate: {start: 2027-05-03 08:00, duration: 3 d, step: 1 min}

scenarios:
  heater-too-large:
    plant.components.heater.output: 15 kW
    simulate.duration: 1 d
    expect.heater_stops: {after: inlet_temp > 50 degC, within: 2 min, that: not heater, lasting: 1 h}
