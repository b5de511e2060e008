"""`arslo bench machines`: Arslo on machines as hardware presents them, against K0 and an expert."""
