"""The models that a recording supports: the one that predicts best, and its rivals."""
