"""Where numbers sit in messages, and which of them belong to one control period."""
