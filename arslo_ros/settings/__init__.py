"""The typed settings, and the files that hold them."""
