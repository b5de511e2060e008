"""The `arslo` program: one module a command."""
