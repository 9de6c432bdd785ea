format: 1
name: lines-example
scan: 0.2 s
devices:
  cabinet:
    protocol: lines
    host: 127.0.0.1
    port: 7000
    points:
      supply_temp: {tag: T1, unit: degC, stale_after: 10 min}
      pump:        {tag: P1, output: {safe: true}}
      burner:      {tag: B1, unit: "%", output: {safe: 0, range: [0, 100], priority: 8}}
control:
  firing: {type: pi, measured: supply_temp, setpoint: 60 degC, band: 20 K, drives: burner}
  pumping: {type: value, value: true, drives: pump}
plant:
  weather: {type: sine_day, mean: 0 degC}
  components:
    burner:      {type: boiler, output: 24 kW, capacitance: 400 kJ/K, initial: 30 degC}
    pump:        {type: pump, flow: 1.2 m³/h}
    house:       {type: heat_load, demand: 10 kW, supply: 30 degC, return: 25 degC}
    supply_temp: {type: sensor, at: burner.temp}
  circuits:
    heating: {fluid: water, path: [pump, burner, house]}
