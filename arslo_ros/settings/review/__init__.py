"""What `arslo check` says of valid settings: what they will do, and what looks wrong."""
