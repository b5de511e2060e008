# What the release at this commit offered. Nothing is ever taken out of this file.

flags:
  init: [--urdf, --live, --controllers, --force, --joints, --passive, --pose, --kp, --kd, --error,
    --effort-limit, --armature, --period, --gravity-compensated, --namespace, --listener, --handover,
    --wait]
  sim: [--plant, --config, --steps, --seed, --rho-bar, --realtime, --move, --record, --plot, --report,
    --json, --delay, --sensor-noise, --drop, --change-at, --motor-strength, --load, --friction, --encoder,
    --lag, --armature]
  check: [--live, --wait]
  ctl: [--node, --timeout]
  watch: [--node]
  analyze: [--config, --state, --input, --state-cost, --input-cost, --period, --history, --time, --time-unit,
    --stability-margin, --start, --end, --report, --checkpoint, --force, --json]
  replay: [--config, --json]
  plan: [--plant, --rho-bar, --json]
  bench regret: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench tuned: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench safe: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench dean: [--methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench medlq: [--plants, --informed, --methods, --steps, --seeds, --out, --workers, --scheduler,
    --json]
  bench growth: [--plants, --methods, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench tradeoff: [--plants, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench optimism: [--plants, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench field: [--cases, --method, --steps, --seeds, --out, --workers, --scheduler, --json]
  bench machines: [--machines, --tasks, --method, --steps, --variations, --first-seed, --seeds, --out,
    --workers, --scheduler, --json, --jobs]
  bench mishaps: [--machines, --tasks, --mishaps, --first-seed, --seeds, --out, --workers, --scheduler,
    --json]
  bench paper: [--plants, --steps, --seeds, --out, --workers, --scheduler, --json, --theory-steps,
    --other-seeds, --first-seed, --tunings, --every-step]
  bench claims: [--seeds, --steps, --long-seeds, --long-steps, --json]
  bench step: [--steps, --json]
  bench solver: [--problems, --first-seed, --max-states, --conic-seconds, --json]
  bench latency: [--samples, --seconds, --steps, --json]
  bench analyze: [--messages, --json]
  bench logs: [--plants, --varied, --first-seed, --seeds, --out, --workers, --scheduler, --json]
commands: [arslo analyze my_bag, arslo analyze my_bag --config robot.yaml --checkpoint start.json,
  arslo analyze my_bag --config robot.yaml --report report.html, arslo analyze run --report run.html,
  'arslo analyze run.csv --state position,velocity --input torque --state-cost 10,1 --input-cost 0.1',
  arslo bench dean --seeds 30, arslo bench latency --seconds 20, arslo bench logs --seeds 504 --first-seed
    890000, arslo bench machines --machines crane rotary_pendulum tanks --seeds 4 --first-seed 24300,
  arslo bench machines --variations 200 --first-seed 31000, arslo bench medlq --seeds 12, arslo bench
    mishaps --first-seed 21600 --seeds 3 --mishaps 21, arslo bench optimism --plants random1200-1299
    --seeds 1, arslo bench paper --seeds 6 --first-seed 6000, arslo bench regret --plants random1200-1299
    --seeds 20 --steps 600 --methods arslo ce, arslo bench safe --plants random1200-1299 --seeds 1,
  arslo bench solver --first-seed 2000, arslo check robot.yaml, arslo check robot.yaml --live, arslo
    ctl approve, arslo ctl clear, arslo ctl fall_back, arslo ctl freeze, arslo ctl resume, arslo ctl
    status, arslo ctl stop, arslo init --urdf robot.urdf --output robot.yaml, arslo plan --plant scalar,
  arslo replay run, arslo replay run --config other.yaml, arslo sim, arslo sim --plant cartpole_friction
    --steps 6000 --seed 1 --plot bad_run.png --config weak.yaml, arslo sim --plant cartpole_friction
    --steps 6000 --seed 1 --plot good_run.png, arslo sim --plant gazebo_arm, arslo sim --plant gazebo_arm
    --seed 9301 --json, arslo sim --plant panda, arslo sim --plant robot.urdf --config robot.yaml,
  arslo sim --plant robot.urdf --config robot.yaml --delay 1 --friction 1.1 --encoder 5e-5 --move,
  arslo sim --plant world.sdf --config robot.yaml, arslo sim --record run]
json_keys:
  replay practical.mcap.zstd: [accepted/gain, accepted/reason, accepted/step, first_difference, gain,
    phase, refused, reproduced, rolled_back, steps, warnings]
  analyze practical.mcap.zstd: [command, messages, service_events, topics/fields, topics/messages,
    topics/name, topics/note, topics/type, warnings]
  analyze practical.mcap.zstd --history 0: [A, B, command, conclusive, delay, delay_seconds, excitation/directions,
    excitation/independent, excitation/strengths, experiment, faults, forecast/error, forecast/standstill,
    forecast/steps, friction, gain_in_use, held_out/error, held_out/standstill, held_out/transitions,
    history, offset, period, recommendation/certified, recommendation/cost, recommendation/cost_in_use,
    recommendation/disk_margins/the first quarter, recommendation/disk_margins/the last quarter, recommendation/disk_margins/the
      posterior, recommendation/disk_margins/the second quarter, recommendation/disk_margins/the third
      quarter, recommendation/gain, recommendation/improvement, recommendation/improvement_range,
    recommendation/least_cost, recommendation/margins/bandwidth_hz, recommendation/margins/delay_seconds,
    recommendation/margins/disk, recommendation/margins/gain_db, recommendation/margins/phase_deg,
    recommendation/pd_cost_ratio, recommendation/pd_gains, recommendation/plain_cost_ratio, recommendation/plain_gain,
    recommendation/plain_is_detuned, recommendation/plain_is_safe, recommendation/plain_margins/bandwidth_hz,
    recommendation/plain_margins/delay_seconds, recommendation/plain_margins/disk, recommendation/plain_margins/gain_db,
    recommendation/plain_margins/phase_deg, 'recommendation/range//effort_controller/commands:data[0]',
    'recommendation/range//joint_states:x0.position', recommendation/yaml, repairs, samples, sampling,
    state, stretch, tracking/cost, tracking/rms_error, transitions, uncertainty/A, uncertainty/B,
    uncertainty/confidence, uncertainty/holds, uncertainty/offset, verdict, warnings]
  bench machines --machines heaters --tasks hold --seeds 1 --steps 300: [cells/broke, cells/late_over_expert/median,
    cells/late_over_expert/worst, cells/late_over_k0/median, cells/late_over_k0/worst, cells/machine,
    cells/runs, cells/task, cells/whole_over_k0/median, cells/whole_over_k0/worst, method, runs/broke,
    runs/false_stops, runs/k0_broke, runs/late_over_expert, runs/late_over_k0, runs/left_out, runs/machine,
    runs/rerun, runs/seconds, runs/seed, runs/steps, runs/task, runs/whole_over_k0, summary/broke,
    summary/false_stops, summary/geometric_mean, summary/left_out, summary/runs, summary/steps, summary/within_twice_expert,
    summary/worse_than_k0, summary/worst]
  bench mishaps --machines heaters --tasks hold --seeds 1 --mishaps 2: [freezes, mishaps/broke, mishaps/gain_lost,
    mishaps/kind, mishaps/machine, mishaps/met, mishaps/recovered, mishaps/seed, mishaps/start, mishaps/task,
    mishaps/warmed_up, summary/broke, summary/fatal_to_k0, summary/gain_lost, summary/met, summary/recovered,
    summary/warmed_up]
  bench safe --plants scalar --seeds 1 --steps 200: [methods/arslo/destabilised, methods/arslo/diverged,
    methods/arslo/over_safe/high, methods/arslo/over_safe/low, methods/arslo/over_safe/value, methods/arslo/over_safe_by_plants/high,
    methods/arslo/over_safe_by_plants/low, methods/arslo/over_safe_by_plants/value, methods/arslo/plants_won,
    methods/arslo/runs, methods/arslo/worst_over_safe, methods/arslo/worst_plant, methods/best safe
      ce/destabilised, methods/best safe ce/diverged, methods/best safe ce/over_safe/high, methods/best
      safe ce/over_safe/low, methods/best safe ce/over_safe/value, methods/best safe ce/over_safe_by_plants/high,
    methods/best safe ce/over_safe_by_plants/low, methods/best safe ce/over_safe_by_plants/value,
    methods/best safe ce/plants_won, methods/best safe ce/runs, methods/best safe ce/worst_over_safe,
    methods/best safe ce/worst_plant, plants/scalar/arslo/cost_ratio, plants/scalar/arslo/destabilised_seeds,
    plants/scalar/arslo/diverged_seeds, plants/scalar/arslo/peak_state, plants/scalar/arslo/regret/high,
    plants/scalar/arslo/regret/low, plants/scalar/arslo/regret/value, plants/scalar/arslo/updates,
    plants/scalar/arslo/warmup_regret, plants/scalar/arslo/warmup_steps, plants/scalar/best safe ce/cost_ratio,
    plants/scalar/best safe ce/destabilised_seeds, plants/scalar/best safe ce/diverged_seeds, plants/scalar/best
      safe ce/peak_state, plants/scalar/best safe ce/regret/high, plants/scalar/best safe ce/regret/low,
    plants/scalar/best safe ce/regret/value, plants/scalar/best safe ce/updates, plants/scalar/best
      safe ce/warmup_regret, plants/scalar/best safe ce/warmup_steps, seeds, steps, tuned/scalar]
  bench medlq --methods arslo nominal --seeds 1 --steps 50: [first, informed, plants/pendulum/arslo/cost_regret/error,
    plants/pendulum/arslo/cost_regret/mean, plants/pendulum/arslo/cost_regret_above_first/error, plants/pendulum/arslo/cost_regret_above_first/mean,
    plants/pendulum/arslo/destabilised, plants/pendulum/arslo/median_over_first/high, plants/pendulum/arslo/median_over_first/low,
    plants/pendulum/arslo/median_over_first/value, plants/pendulum/arslo/median_regret, plants/pendulum/arslo/regret/error,
    plants/pendulum/arslo/regret/mean, plants/pendulum/arslo/regret_above_first/error, plants/pendulum/arslo/regret_above_first/mean,
    seeds, steps]
  bench optimism --plants scalar --seeds 1 --steps 300: [destabilised/with, destabilised/without,
    gain_change/high, gain_change/low, gain_change/value, pairs, peak_after_warmup/high, peak_after_warmup/low,
    peak_after_warmup/value, regret/high, regret/low, regret/value, steps]
status_keys: [warnings, phase, mode, tuning, frozen, steps, samples, updates, warmup_steps, history,
  solving, on_trial, margins, approaching, safe, left_out, proposal]
modes: [exploring, trial, riding, calming, resuming, frozen, frozen_calming, frozen_resuming, held,
  stopped]
settings: [period, initial_gain, state_cost, input_cost, excitation, input_limit, input_min, input_max,
  input_rate_limit, state_limit, state_min, state_max, setpoint, trim, safe_command, safe_holding,
  auto_resume, approve_gains, screening, angles, algorithm, rho_bar, optimism, tuning, history, certificate,
  stability_margin, partial_steps, solver, seed, delta, noise_std, theta_bound, b_bound, kappa0, initial_estimate,
  a_scale, p_scale, state, command, topic_types, initial_kp, initial_kd, rough_a, rough_b, state_timeout,
  enable, handover, listener, controller_manager, gravity_compensated, shadow, checkpoint, checkpoint_period]
plant_keys: [model, A, B, continuous, period, disturbance, joints, motors, moving, gravity, armature,
  start, delay, sensor_noise, drop, change_at, motor_strength, load, friction, encoder, velocity_smoothing,
  lag, sensor_bias, gust, gust_time, hidden, hidden_states, mass_scale, friction_scale, move, swing,
  cycle, move_at, steps, controller]
names:
  Arslo: [K0, Q, R, '*executor=', '*on_event=']
  ArsloError: []
  CheckpointError: []
  ControlError: []
  Event: []
  InfeasibleError: []
  Phase: []
  SettingsError: []
  SolveError: []
  StateError: []
  Arslo.approve: []
  Arslo.catch_up: []
  Arslo.checkpoint: []
  Arslo.clear: []
  Arslo.contested: []
  Arslo.cost: [state, command]
  Arslo.enabled: []
  Arslo.fall_back: []
  Arslo.freeze: []
  Arslo.from_settings: [settings, '*executor=', '*on_event=']
  Arslo.gain: []
  Arslo.interrupt: [reason=]
  Arslo.load: [path]
  Arslo.observe: [state, command]
  Arslo.phase: []
  Arslo.reference: []
  Arslo.reject: []
  Arslo.reset: []
  Arslo.restore: [checkpoint]
  Arslo.resume: []
  Arslo.retime: [period]
  Arslo.revert: []
  Arslo.safe_command: []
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
  Event.subject: []
  Event.is_bad_news: []
  Event.to_json: []
  Event.from_json: [text]
launch_arguments:
  sim: [plant, config, rho_bar, seed, steps, realtime, record, move, report]
  gazebo: [world, config, gui, record]
  hardware: [config, record, use_sim_time]
  replay: [bag, config, rate, checkpoint]
plants: [cartpole, scalar, laplacian, large_transient, boeing747, uav, not_controllable, chained_integrator,
  crazyflie_hover, arm, balancer, belt, cartpole_friction, cartpole_mujoco, crane, crazyflie, flexible_arm,
  heaters, panda, rotary_pendulum, servo, tanks]
field_cases: [delay1, delay2, noise, delay1_noise, delay2_noise, weak_motor, arm_load, cartpole_mujoco,
  arm, steady]
