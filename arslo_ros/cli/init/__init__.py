"""`arslo init`: a draft of a robot's configuration."""
