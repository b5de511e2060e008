"""The controller: its modes, the law, the reference, the trial of a gain, and checkpoints."""
