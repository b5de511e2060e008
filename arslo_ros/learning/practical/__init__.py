"""The default tuning, which answers the loop's questions from the data."""
