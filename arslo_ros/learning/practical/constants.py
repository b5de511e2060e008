"""The constants of the practical tuning, for `learning.practical` and for `control`.

None is keyed to a plant. "Linear" ones were chosen for regret on the six reference plants, and
the others on the seven reference machines and their variations. Where a comment gives no
measurement, the value was set once and not searched. docs/practical.md has their rules.
"""

# When to update
WARMUP_GROWTH = 1.15  # of the data, between tries at most (linear)
# After warm-up the data grow by this power of 1 + β at most, a fifth at the default ρ̄. Waiting for
# them to double, as a model with past states does, cost a seventh more on Dean's protocol.
GROWTH_POWER = 1 / 9
LEAST_GROWTH = 1.04  # of the data, at least, where a model has past states and an update is dear

# Data before a first step, where `state_limit` says that there is a machine to throw. With fewer,
# some variations broke on an early gain, whose model had not yet shown a lag or a resonance.
GUARDED_COUNT = 4.0
GUARDED_COUNT_WITH_HISTORY = 7.0
GUARDED_PER_SIGNAL = 15  # times n + m, if that is more
UNBROKEN = 0.2  # of the transitions: if fewer have their whole past, the model does without it
REVERSAL_COUNT = 40.0  # before a model with history may reverse the gain in use
URGENT_GROWTH = 1.002  # a step: the wait ends if the model says this of the gain in use,
URGENT_SHARE = 0.35  # and an error has passed this share of its limit

# Evidence
EFFECT_CHANCE = 3e-3  # the inputs' effect must be this unlikely a fluke before a gain is tried
NO_EFFECT_CHANCE = 0.02  # past this, an input is named in a warning
PATIENCE = 40  # times n + m: transitions before a lack of effect or of fit is worth a warning
LONG_PATIENCE = 150  # the same, before a state that drifts is taken to be out of reach
TRUSTED_SHARE = 0.02  # of the draws: a model in which the gain in use holds fewer condemns it
# The rise in log det W that counts as a change. Friction makes a machine look changed whenever it
# sticks, hence the second.
CHANGE = 0.08
CHANGE_WITH_PAST_STATES = 0.5

# The step, in spreads of the recent commands
FIRST_REACH, LEAST_REACH, MOST_REACH = 1.0, 0.05, 2.0
LONGER, SHORTER = 1.7, 0.5  # after a trial has passed, and after a roll-back
LEAST_SPREAD = 0.2  # of `excitation`, so that a quiet machine can still move on
CUT_SHORT = 0.5  # of the reach: after a longer step the next update is due at once

# Candidates
# The disk margin, unless one is given. 0.5 cost a cart-pole with friction 2 to 5 times as much.
MARGIN = 0.35
# The same for a model with no history. Holding random linear plants to 0.5 raised their regret by
# about a quarter.
PLAIN_MARGIN = 0.3
# Times (n + m)/t, about what ignorance costs: the share of its cost that such a model pays for that
# margin, if it has no `state_limit`. A fixed share would make regret linear.
MARGIN_PRICE = 2.0
CAUTIONS = (4, 16, 64, 128, 256, 512, 1024, 4096)  # times the optimal cost (linear)
FRACTIONS = (0.5, 0.25, 0.125)  # (linear)
# For bounded steps. A gain that needs more caution comes from a model too poor to use.
BOUNDED_CAUTIONS = (0, 16, 128)
FINALISTS = 2
CLOSE = 0.1  # a gain this near the estimate's optimal cost counts as the whole step

# Optimism
FORESIGHT = 2.0  # times the steps so far, over which knowledge is priced. 4 cost 2 ± 2% (linear)
MOST_OPTIMISM = 0.5  # of Ψ, at ρ̄ = 0. It doubles a gain's distance from those in the data.
OPTIMISM_SHARES = (1.0, 0.5, 0.25)  # of that price, tried in turn

# Noise
# With no `state_limit`, the share of `excitation` at which it starts, and the multiple of a first
# update's transitions at which it is full. Starting at full cost a seventh more (linear).
FIRST_SHARE, RAMP = 0.25, 4
STAKE = 0.25  # of the cost still to be saved: what warm-up spends once it has left K0 (linear)
THRIFT = 0.7  # of the first-order optimum, which is flat: 1.1 cost 7 ± 7% more (linear)
LEAST_SHARE, MOST_SHARE = 0.05, 2.0  # of that optimum; the first so that exploration lasts
PLAIN_LEAST_SHARE = 0.01  # for a model with no history, whose V tells when more is needed
NOISE_POLE = 0.7
FRUITLESS = 400  # times n + m: transitions after which a search with no progress fades its noise

# The governor of the noise. Raised regardless of the errors, the noise alone threw some variations.
FIRST_LEVEL, LEAST_LEVEL = 1 / 8, 1 / 16
# Of the room that a state has. Raised right up to the last, the noise can throw a
# quadrotor, as a slow state shows few peaks.
ROOMY, SNUG, CRAMPED = 0.15, 0.25, 0.35
DOUBLING, CREEPING, HALVING = 100, 400, 40  # steps: when roomy, in between, and when cramped
# Of that room, what may be laid to the machine itself. Without it, a cart-pole whose K0 hunts in
# its friction kept the least noise, and learned nothing or a bad gain.
MOST_OWN = 0.6
GOVERNOR_MEMORY = 450  # steps. With 150, the drift of a slow state passed for a steady error.

# The trial: its length is a share of the transitions so far, within bounds
TRIAL_SHARE, SHORTEST_TRIAL, LONGEST_TRIAL = 1 / 8, 3, 100
TRIAL_SHARE_WITH_PAST_STATES, LONGEST_TRIAL_WITH_PAST_STATES = 1 / 5, 2.5
ENTRY_SHARE = 1 / 3  # of such a trial, in which the new law blends in
PEAK_FACTOR = 4.0  # times the proven gain's peak cost, which ends a trial at once
MEAN_FACTOR = 1.3  # times the best gain's worst stretch, which fails it at its end
MEAN_CHANCE = 16.0  # over the judged steps, is added to that
AS_GOOD = 1.15  # times the best gain's cost: a newer gain under it is the best
FENCE = 1.5  # times the recent peak of an error, which ends a trial at once
FENCE_ROOM = 0.25  # of the way from that peak to the limit, at most: a fall needs the rest
TRIAL_FENCE = 0.35  # of a limit: the least that such a fence allows
YOUNG_FENCE = 0.5  # the same, against K0's peak, for a gain of warm-up or one never tried
RECOVERY = 1100  # steps: by then the upset of a failed trial has left the record
PROBATION = (
    1000  # steps for which a gain that was learned by watching, or stepped down to, is young
)
GRACE = 16  # steps after K0 is called on, in which nearing a limit is not yet its doing
LONG_GRACE = 200  # the same, for the very error that it was called on to undo
RETURN_STEPS = 50  # in which a learned gain blends in after K0
AFTERMATH = 100  # steps for which a machine still settles, once its reference has come back
# Of a limit: the speed or lean up to which K0 hands back, and the steps in which that grows by as
# much again. From more, a stiff gain tilted a quadrotor past its limit.
GENTLE, RELENTING = 0.08, 400
RUNGS = 8  # proven gains that are kept
DISTINCT = 0.3  # gains that differ by less than this share are one rung

# Oscillation
SURGE = 4.0  # deviations of one command
CREST = 2.5  # deviations that a recent peak counts as, since friction makes commands spiky
HABIT = 1.3  # how much larger the usual commands can grow between two looks
HABIT_MEMORY = 512  # steps
SWINGS, SLOWEST_SWING, DECAY = 5, 50, 0.95  # half cycles, their most steps, their least ratio
# Of a limit: the root mean square of a state that swings to and fro. Between these, a learned gain
# is held to the peak that K0 had.
LEAST_RINGING, RINGING = 0.12, 0.33
RAILING = 0.5  # the same for a command, of half its range: a slow growth passes for a habit
BACKSWING = 0.4  # of a command that fails a trial: as far the other way just before is a swing
BACKSWING_STEPS = 32
# Swings that build up past TRIAL_FENCE or RAILING: how many half cycles, their least growth in a
# cycle, and the least share of each in the next.
BUILDING_SWINGS, BUILDING, STEEPEST = 4, 1.1, 0.3
SHORTEST_CYCLE = 8  # steps that K0 has to calm swings, as a late motor still plays the law before
SOFTEST = 0.25  # of K0, which is halved if it rings itself

# Feed-forward
HOLDING_COST = 1e-3  # of R: enough to keep the feed-forward from chasing what it cannot reach
STATICS_REACH = 3.0  # deviations of the states seen, as far as a model's statics are believed
STEADY_STEPS, STEADY_DELAYS = 128, 16  # an error is steady after these, or the loop's delays
STEADY_SHARE = 0.25  # of the error's cost. Less may be chance, and is left to the next update

# Screening
LONGEST_GLITCH = 3  # samples in a row that can be left out; a fourth is believed
MOST_GLITCHES, FORGIVEN = 12, 2  # samples: left out in all, less the second every 16 steps
GROWING = 1.25  # a step: an error that grows faster is a force, and is believed at once
WILD_JUMP = 0.5  # of a limit in one step: an outlier, even where nothing can be predicted
# Times the usual bound of a surprise: on the way to a new pose or under a young gain; and in
# warm-up, where a machine may yet come loose from its friction.
UNUSUAL, UNTRIED = 10.0, 100.0
KNOWING_RUNGS = 2  # proven gains after which warm-up is screened for holds and brakes
SUBSIDING = 0.9  # a step: how the errors of a disturbance are forgotten
QUIET_STEPS = 24  # that end a disturbance
PATIENT_STEPS, PATIENT_TIME = 150, 3.0  # steps and seconds: past both, it is the plant that changed
# A command is strained past both of these, from what the reference needs.
STRAIN, PULL = 0.125, 4.0  # of its range, and times `excitation`
STALL_STEPS, STALL_SHARE = 6, 0.25  # a state is held if it makes under this of the reference's way
HALT_STEPS, HALT_SHARE = 3, 0.02  # or under this of its own way in as many steps before
# One-step deviations by which a state that stands must miss its predicted way, in those steps:
# to show a hold, and to count as held with the one that does.
DEAF, UNANSWERED = 30.0, 10.0
