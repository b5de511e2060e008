"""`arslo bench logs`: gains that `arslo analyze` gives for simulated logs, on the true plant.

Each seed gives one log, as a CSV file or a bag. The analysis is told only the signals and the
costs.

- The plant is in turn one of seven machines, a random linear one with up to 2 periods of delay, or
  a random joint that follows a smooth path under its own fast servo.
- The experiment is 1,200 to 4,000 samples of noise (35%), steps (35%), a chirp (25%) or no
  excitation, halved until the plant stays in its limits. K0 closes the loop, but for half of the
  logs of stable plants. A further 70% of the servoed joints have no excitation.
- 70% have a flaw: outliers, a command a row late, a wrap, a velocity that looks ahead; split,
  unitless or coarse time; a bag with a coarse clock, bursts or stalls.

A machine runs the gain for 2,000 steps, with a shove. The gain is unstable if the machine passes a
limit, or if over a quarter of the late commands saturate at a cost above K0's or ten times the
expert's. The expert is that of `arslo bench machines`, or K0 if that is better. On a linear plant
or a servoed joint, costs are exact, and the expert is the optimal LQR. Each gain is also tried with
one more period of delay.
"""
