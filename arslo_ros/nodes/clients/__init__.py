"""Visitors of a running controller, for `arslo ctl`, `arslo watch` and the live check."""
