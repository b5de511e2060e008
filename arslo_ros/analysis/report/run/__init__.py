"""The part of the report about the run: its outcome, its signals, its gains and its events."""
