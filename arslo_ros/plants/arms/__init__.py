"""An arm at its job: its size, its moves, its owner's controller, and its error at the tool."""
