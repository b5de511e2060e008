"""`arslo check --live`: whether a configuration would work on the robot that is there."""
