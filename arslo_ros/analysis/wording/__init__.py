"""The findings as sentences, tables, YAML and JSON, for the terminal and the report alike."""
