"""From an error to a command: the law, its past, its feed-forward and its noise."""
