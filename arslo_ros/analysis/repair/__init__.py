"""Flaws of a recording that show only against a model of it, mended before anything is judged."""
