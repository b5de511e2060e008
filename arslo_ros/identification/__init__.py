"""Samples in, model out. It serves learning and analysis alike."""
