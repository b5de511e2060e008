"""Regret on linear plants: the rivals, the protocols and their commands."""
