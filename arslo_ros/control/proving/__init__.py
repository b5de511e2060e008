"""A model proposes a gain. What the machine then does decides whether it stays."""
