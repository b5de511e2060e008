"""The best safe certainty equivalence: tuned for each plant, and seldom destabilised."""
