"""A recorded controller, run again: exactly, or with other settings."""
