template: 1
summary: A pump, or a duty and a stand-by pump, with proof of flow, change-over, rotation and weekly exercise.
about: |
  One pump runs while `run` holds, and for `run_on` after that. Two pumps take turns by their running hours, and the
  old one stops only once the new one runs. If they are at rest at the time of the `exercise`, they run one after the
  other so that neither seizes. Other control may use `NAME_exercising`, which is never bad.

  Equipment that needs the flow has `requires: PUMP or STANDBY_PUMP`, and asks for it with
  `run: BURNER.wanted > 0 or BURNER > 0`.

  | failure | what happens |
  |---|---|
  | No flow for `proof_time`, or a lost flow switch | An alarm. The other pump takes over, and leads for a day |
  | Neither pump gives flow | They are tried in turn, for 15 min each |
  | A pump shows a fault, is held off or is out of reach | The other takes over at once |
  | `run` is bad, or Stoker stops | The duty pump takes its `safe` value, and the stand-by stops |

  Sources: lead/stand-by rotation and change-over as in ASHRAE Guideline 36; the daily swap of twin-head circulators.
parameters:
  run:          {unit: on/off, meaning: The condition under which a pump runs.}
  pump:         {point: output, unit: on/off, meaning: The duty pump.}
  standby_pump: {point: output, unit: on/off, optional: true, meaning: The stand-by pump.}
  flow_switch:  {point: input, unit: on/off, optional: true, meaning: "Shows flow from the duty pump, or either."}
  standby_flow_switch: {point: input, unit: on/off, optional: true, meaning: The stand-by pump's own flow switch.}
  fault:         {point: input, unit: on/off, optional: true, meaning: The duty pump's fault contact.}
  standby_fault: {point: input, unit: on/off, optional: true, meaning: The stand-by pump's fault contact.}
  safe:         {unit: on/off, default: true, meaning: The duty pump's safe value.}
  run_on:       {unit: s, optional: true, meaning: How long the pump goes on after `run` has ended.}
  proof_time:   {unit: s, default: 1 min, meaning: How long a pump may be on with no flow.}
  rotate_after: {unit: s, default: 24 h, meaning: The lead in running hours at which a pump hands over.}
  exercise:
    default: {wed: 11:00-11:06}
    optional: true
    meaning: The hours of the exercise, as in a schedule. The stand-by takes over after 3 min.
plant_parameters:
  flow:  {unit: m³/h, default: 3 m³/h, meaning: Each pump's flow.}
  power: {unit: W, default: 100 W, meaning: Each pump's electric power.}

description:
  - A pump runs while `<run>`.
  - if run_on: It runs on for `<run_on>` afterwards.
  - if standby_pump: The two pumps take turns after `<rotate_after>` of running, and each stands in for the other.
  - if flow_switch: An alarm rises if there is no flow within `<proof_time>`.
  - if exercise: A pump at rest is run at its exercise times, so that it does not seize.

points:
  <pump>:
    label: <label> pump
    output: {safe: <safe>, idle: off, if flow_switch: {proof: {when: <flow_switch>, within: <proof_time>}}}
  <standby_pump>:
    label: <label> stand-by pump
    output:
      safe: off
      if standby_pump and flow_switch: {proof: {when: <flow_switch>, within: <proof_time>}}
      if standby_pump and standby_flow_switch: {proof: {when: <standby_flow_switch>, within: <proof_time>}}
  <flow_switch>:         {label: <label> flow switch}
  <standby_flow_switch>: {label: <label> stand-by flow switch}
  <fault>:               {label: <label> pump fault}
  <standby_fault>:       {label: <label> stand-by pump fault}

control:
  # When a pump is to run.
  needed: {type: value, label: <label> need for flow, value: <run>}
  if run_on:
    needed: {type: off_delay, label: <label> need for flow, input: <run>, delay: <run_on>}
  if exercise:
    exercise_time: {type: schedule, label: <label> exercise time, week: <exercise>, occupancy: false}
  exercising:
    type: value
    label: <label> pump exercise
    says: {on: it is time for the exercise}
    value: {if exercise: <exercise_time> and good(<needed>) and not <needed>, if not exercise: false}

  # Which pump runs.
  if not standby_pump:
    duty: {type: value, label: <label> pump control, value: <needed> or <exercising>, drives: <pump>}
  if standby_pump:
    standby_turn: {type: on_delay, label: <label> stand-by pump's exercise, input: <exercising>, delay: 3 min}
    duty:
      type: staging
      label: <label> pump control
      demand: <needed> or <exercising>
      drives: [<pump>, <standby_pump>]
      standby: 1
      rotate_after: <rotate_after>
      start_within: <proof_time>
      available:
        <pump>: not <standby_turn>
        <standby_pump>: <standby_turn> or not <exercising>
        if fault: {<pump>: not <standby_turn> and not (good(<fault>) and <fault>)}
        if standby_fault:
          <standby_pump>: (<standby_turn> or not <exercising>) and not (good(<standby_fault>) and <standby_fault>)

alarms:
  if fault:
    tripped:
      when: <fault>
      message: The <label> pump shows a fault.
      advice: Check its display, its fuse and its motor protection.
  if standby_fault:
    standby_tripped:
      when: <standby_fault>
      message: The <label> stand-by pump shows a fault.
      advice: Check its display, its fuse and its motor protection.

plant:
  components:
    <pump>:         {type: pump, flow: <flow>, power: <power>}
    <standby_pump>: {type: pump, flow: <flow>, power: <power>, twin_of: <pump>}
  wiring:
    <flow_switch>: <pump>.running
    <fault>: false
    <standby_fault>: false
    if standby_pump:
      <standby_flow_switch>: <standby_pump>.running
      if not standby_flow_switch: {<flow_switch>: <pump>.running or <standby_pump>.running}
