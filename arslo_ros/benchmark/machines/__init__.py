"""`arslo bench machines`: Arslo on machines as hardware presents them, against K0 and an expert.

Runs are in-process, with solves inline, so a seed fixes one. `hold` keeps the setpoint, and in
`move` the reference sets off after a fifth of the run. K0 and the expert meet the same gusts and
sensor noise. Costs are those of the true state. A run broke if that exceeded `state_limit`,
measured from the reference, or if the controller stopped.
"""
