"""Baselines, and the experiments behind `arslo bench`."""
