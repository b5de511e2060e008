"""The plant that rehearses a configuration on its URDF."""
