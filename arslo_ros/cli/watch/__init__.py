"""`arslo watch`: a live view of the running controllers."""
