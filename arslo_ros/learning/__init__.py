"""The learning loop: estimator, tunings, certificate and supervisor."""
