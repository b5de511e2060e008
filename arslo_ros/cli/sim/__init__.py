"""`arslo sim`: the controller and a simulated plant."""
