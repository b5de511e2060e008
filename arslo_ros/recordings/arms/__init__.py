"""An arm under any controller, as recorded: its positions, their references and its commands."""
