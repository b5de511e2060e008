"""Act on what `identification.screening` finds, so that no fault or outside force is learned.

Surprise
    A short model of its own predicts each sample. An error is a surprise at 3 times the worst so
    far, which is at least 5 deviations; or when 16 in a row pass that worst as a rule, and did not
    creep there. It takes 10 times as much during an approach or under a young gain, and 100 times
    until two gains are proven or warm-up ends. A jump of half a `state_limit` always is one.
Outlier or force
    An error that grows by a quarter in its second step is a force at once, and any other is one
    after 3 steps. At most 12 samples are left out, less 2 for every 16 steps. A force is over
    after 24 quiet steps.
Held
    While the command strains, a position stops dead for 3 steps, or in 6 makes under a quarter of
    the reference's way. Or, with under one input for two states, a state rests and misses its
    predicted way by 30 one-step deviations, while the command strains or is far larger than usual.
    It is free once it has moved by 5 of those. Meanwhile the reference waits, once K0 pulls harder
    than the friction and `excitation`.
Frozen
    A signal that seldom rests halts abruptly and repeats one value: 32 times, or 10 if all signals
    do, or 6 after a surprise. A halt in the middle of a filter's fade is abrupt too. A coarse one
    needs no abrupt halt if it should have moved: then 16 times will do. A velocity that is 0, or
    fades to it, excuses the position that goes with it. A position that has never rested without
    that excuse is frozen after 32 samples of which most lack it.
No effect
    Standing still explains 32 samples better than the model does. If any state has been seen to
    stick, the commands must also span 6 times `excitation`, and twice as much as it has stuck
    through.
"""
