"""The validated law of a controller, for use where no learner is in the loop."""
