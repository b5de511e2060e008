"""`arslo bench logs`: gains that `arslo analyze` gives for simulated logs, on the true plant."""
