# What release 0.1.0 offered. Nothing is ever taken out of this file.

flags:
  sim: [--plant, --config, --steps, --seed, --rho-bar, --realtime, --record, --plot,
    --json, --delay, --sensor-noise, --drop, --change-at, --motor-strength, --load]
  check: [--live, --wait]
  analyze: [--config, --state, --input, --state-cost, --input-cost, --period, --history,
    --time, --start, --end, --report, --checkpoint, --force, --json]
  replay: [--config, --json]
  plan: [--plant, --rho-bar, --json]
  bench regret: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler,
    --json]
  bench tuned: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler,
    --json]
  bench dean: [--methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench growth: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler,
    --json]
  bench tradeoff: [--plants, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench field: [--cases, --method, --steps, --seeds, --out, --workers, --scheduler,
    --json]
  bench claims: [--seeds, --steps, --long-seeds, --long-steps, --json]
  bench step: [--steps, --json]
  bench solver: [--problems, --max-states, --json]
  bench latency: [--samples, --seconds, --steps, --json]
  bench analyze: [--messages, --json]

commands:
- arslo sim --plant cartpole_mujoco --delay 1 --record run
- arslo analyze run --report run.html
- arslo replay run
- arslo check config/arm_effort.yaml
- arslo plan --plant scalar
- arslo analyze my_bag
- arslo analyze my_bag --config robot.yaml --report report.html
- arslo analyze run.csv --state position,velocity --input torque --state-cost 10,1 --input-cost 0.1
- arslo analyze my_bag --config robot.yaml --checkpoint start.json
- arslo analyze run.csv --config robot.yaml --state position,velocity --input torque --checkpoint start.json
- arslo check robot.yaml --live
- arslo sim --steps 2000 --record run
- arslo replay run --config other.yaml
- arslo bench regret --plants scalar cartpole --seeds 10
- arslo bench regret
- arslo sim
- arslo sim --plant arm --change-at 4000 --load 0.5
- arslo sim --plant robot.urdf --config robot.yaml --realtime

# A slash leads into an object, or into each object of a list.
json_keys:
  plan --plant scalar: [a, algorithm, alpha0, b_bound, beta, c_bar, delta, epsilon,
    kappa, kappa_bar, kappa_source, lambda, log10/a, log10/beta, log10/c_bar, log10/epsilon,
    log10/kappa_bar, log10/lambda, log10/state_bound, log10/warmup_steps, m, n, noise_std,
    regret_power, rho_bar, rows/a, rows/algorithm, rows/beta, rows/c_bar, rows/epsilon,
    rows/kappa_bar, rows/lambda, rows/log10/a, rows/log10/beta, rows/log10/c_bar,
    rows/log10/epsilon, rows/log10/kappa_bar, rows/log10/lambda, rows/log10/state_bound,
    rows/log10/warmup_steps, rows/regret_power, rows/rho_bar, rows/state_bound, rows/warmup_steps,
    state_bound, theta_bound, warmup_steps]
  replay theory.mcap.zstd: [accepted/gain, accepted/reason, accepted/step, first_difference,
    gain, phase, refused, reproduced, steps, warnings]
  analyze practical.mcap.zstd: [command, messages, service_events, topics/fields,
    topics/messages, topics/name, topics/note, topics/type, warnings]
  analyze practical.mcap.zstd --history 0: [A, B, command, conclusive, delay, excitation/directions,
    excitation/independent, excitation/strengths, gain_in_use, held_out/error, held_out/standstill,
    held_out/transitions, history, offset, period, recommendation/certified, recommendation/cost,
    recommendation/cost_in_use, recommendation/gain, recommendation/improvement, recommendation/improvement_range,
    samples, sampling, state, transitions, uncertainty/A, uncertainty/B, uncertainty/confidence,
    uncertainty/holds, uncertainty/offset, verdict, warnings]
  bench regret --plants scalar --methods arslo k0 optimal ce nominal thompson oslo --seeds 1 --steps 300: [
    methods/arslo/destabilised, methods/arslo/diverged, methods/arslo/over_ce/high,
    methods/arslo/over_ce/low, methods/arslo/over_ce/value, methods/arslo/runs, methods/arslo/worst_over_ce,
    methods/arslo/worst_plant, plants/scalar/arslo/cost_ratio, plants/scalar/arslo/destabilised_seeds,
    plants/scalar/arslo/diverged_seeds, plants/scalar/arslo/peak_state, plants/scalar/arslo/regret/high,
    plants/scalar/arslo/regret/low, plants/scalar/arslo/regret/value, plants/scalar/arslo/updates,
    plants/scalar/arslo/warmup_regret, plants/scalar/arslo/warmup_steps, plot, seeds,
    steps]
  bench dean --methods arslo nominal --seeds 1 --steps 100: [first, methods/arslo/cost_regret/error,
    methods/arslo/cost_regret/mean, methods/arslo/cost_regret_above_first/error, methods/arslo/cost_regret_above_first/mean,
    methods/arslo/regret/error, methods/arslo/regret/mean, methods/arslo/regret_above_first/error,
    methods/arslo/regret_above_first/mean, seeds, steps]
  bench growth --plants scalar --methods ce --seeds 2 --steps 1000: [exponents/increments/high,
    exponents/increments/low, exponents/increments/value, exponents/method, exponents/plant,
    exponents/total/high, exponents/total/low, exponents/total/value, plot, seeds,
    steps]
  bench tradeoff --plants scalar --seeds 1 --steps 300: [plants/scalar/0/destabilised,
    plants/scalar/0/peak_after_warmup, plants/scalar/0/regret, plants/scalar/0/updates,
    plants/scalar/ARSLO/destabilised, plants/scalar/ARSLO/peak_after_warmup, plants/scalar/ARSLO/regret,
    plants/scalar/ARSLO/updates, plot, seeds, steps]
  bench field --cases delay1 --seeds 1 --steps 300: [cases/delay1/alarms, cases/delay1/cost_ratio/median,
    cases/delay1/cost_ratio/worst, cases/delay1/cost_ratio/worst_seed, cases/delay1/measured_over_k0/median,
    cases/delay1/measured_over_k0/worst, cases/delay1/measured_over_k0/worst_seed,
    cases/delay1/over_k0/median, cases/delay1/over_k0/worst, cases/delay1/over_k0/worst_seed,
    cases/delay1/passed_limit_seeds, cases/delay1/seeds, cases/delay1/steps, cases/delay1/warmup_steps/median,
    cases/delay1/warmup_steps/worst, cases/delay1/warmup_steps/worst_seed, method]
  bench tuned --plants scalar --seeds 1 --steps 200: [over_tuned/arslo/high, over_tuned/arslo/low,
    over_tuned/arslo/value, plants/scalar/arslo/cost_ratio, plants/scalar/arslo/destabilised_seeds,
    plants/scalar/arslo/diverged_seeds, plants/scalar/arslo/peak_state, plants/scalar/arslo/regret/high,
    plants/scalar/arslo/regret/low, plants/scalar/arslo/regret/value, plants/scalar/arslo/updates,
    plants/scalar/arslo/warmup_regret, plants/scalar/arslo/warmup_steps, seeds, steps,
    tuned/scalar]

status_keys: [warnings, phase, tuning, frozen, steps, samples, updates, warmup_steps,
  history, solving]

plant_keys: [model, A, B, period, disturbance, joints, motors, start, delay, sensor_noise,
  drop, change_at, motor_strength, load, controller]

# Each with its arguments: * is by keyword only, and = has a default.
names:
  Arslo: [K0, Q, R, '*executor=', '*on_event=']
  Arslo.catch_up: []
  Arslo.checkpoint: []
  Arslo.cost: [state, command]
  Arslo.fall_back: []
  Arslo.freeze: []
  Arslo.from_settings: [settings, '*executor=', '*on_event=']
  Arslo.gain: []
  Arslo.interrupt: [reason=]
  Arslo.load: [path]
  Arslo.observe: [state, command]
  Arslo.phase: []
  Arslo.reset: []
  Arslo.restore: [checkpoint]
  Arslo.resume: []
  Arslo.save: [path]
  Arslo.setpoint: []
  Arslo.settings: []
  Arslo.skip: []
  Arslo.status: []
  Arslo.step: [state]
  Arslo.steps: []
  Arslo.stop: [reason=]
  Arslo.update: []
  Arslo.updates: []
  Arslo.warmup_steps: []
  ArsloError: []
  CheckpointError: []
  Event: [step, kind, reason, details=]
  InfeasibleError: []
  Phase: []
  SettingsError: []
  SolveError: []
  StateError: []
  benchmark.baselines.ThompsonSampling: [K0, Q, R, '*excitation=', '*warmup=', '*seed=',
    '*on_gain=']
  benchmark.runs.Run: [plant, method, seed, steps]
  benchmark.runs.simulate: [run]
  learning.theory.TheoryTuning.is_due: [statistics]
  learning.theory.TheoryTuning.noise_factor: [statistics]
  learning.theory.epochs_of: [events]
  learning.theory_solves.try_to_end_warmup: [design, situation]
  learning.theory_solves.update: [design, start, statistics]
  lqr.conic.solve_dual: [A, B, C, U, form]
  lqr.conic.solve_primal: [A, B, C, U]
  lqr.relaxed.solve_relaxed: [A, B, C, U, '*form=', '*solver=', '*start=']
  lqr.riccati.optimal_gain: [A, B, Q, R]
  plants.defaults.controller_settings: [simulation, overlay=, source=]
  plants.judge.Judge: [simulation, settings]
  plants.simulation.Simulation: [plant=, '*seed=']
  theory.bounds.log_state_scale: [problem, kappa, rho_bar, first_state_norm=]
  theory.bounds.log_warmup_steps: [constants]
  theory.bounds.regret_power: [rho_bar]
  theory.bounds.state_bound: [kappa, rho_bar, first_state, disturbances]
  theory.confidence.Ellipsoid.ball: []
  theory.confidence.Ellipsoid.mu: [theta_bound]
  theory.confidence.Prior.ellipsoid: [gram, cross]
  theory.confidence.Prior.radius: [growth]
  theory.confidence.warmup_prior: [problem]
  theory.constants.Constants.log_p_bar: [t, kappa, radius, norm_V]
  theory.constants.kappa_of: [P, alpha0]
  theory.constants.tune: [problem, kappa, rho_bar, '*first_state_norm=', '*a_scale=']
  theory.regret.decompose: [A, B, R, '*noise_std', '*beta', '*states', '*inputs',
    '*epochs']
  theory.stability.gamma_of: [kappa]
  theory.stability.sequential_stability: [A, B, gains, duals=]
  theory.stability.strong_stability: [A, B, K, P=]
  nodes.loop.ControlLoop: []
  nodes.running.Inbox: []
  nodes.ports.SignalInput: []
  nodes.ports.CommandOutput: []
  nodes.worker: []
  signals.paths: []
  signals.sampling.Sampler: []
  learning.tuning: []
  settings.table: []

launch_arguments:
  sim: [plant, config, rho_bar, seed, steps, realtime, record]
  gazebo: [config, gui]
  hardware: [config, record, use_sim_time]
  replay: [bag, config, rate, checkpoint]

plants: [cartpole, scalar, laplacian, large_transient, boeing747, uav, not_controllable,
  chained_integrator, crazyflie_hover, cartpole_mujoco, arm]

field_cases: [delay1, delay2, noise, delay1_noise, delay2_noise, weak_motor, arm_load,
  cartpole_mujoco, arm, steady]
