"""The rivals, one a module, behind the `step` interface of `Arslo`. Every gain is for u = K x.

They are for experiments on linear plants: they have no limits, no supervisor and no certificate.
"""
