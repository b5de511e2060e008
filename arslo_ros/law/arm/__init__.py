"""The feed-forward of an arm: its rigid body, its drives and its payload."""
