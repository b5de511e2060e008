"""Which processes a run needs, and watching over them, for `arslo sim` and the launch files."""
