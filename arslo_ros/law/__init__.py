"""The control law as plain data, and the one function that turns it into a command.

    u = trim + feed-forward(reference) + K z + integral + noise, within the command's limits

Nothing here logs, draws noise or decides which law applies.
"""
