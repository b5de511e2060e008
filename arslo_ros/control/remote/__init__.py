"""The controller as the learner of a law that runs elsewhere."""
