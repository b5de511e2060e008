"""A draft as the text of its files."""
