"""The nodes that record a bag and play one."""
