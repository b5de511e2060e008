"""Faults of the signals themselves, whatever the plant is."""
