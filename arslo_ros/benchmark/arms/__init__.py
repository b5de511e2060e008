"""`arslo bench arms`: simulated arms at pick-and-place, under Arslo and under its rivals."""
