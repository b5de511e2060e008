"""`arslo_controller`: the lifecycle node, and the parts that only it has."""
