"""CSV files, as people, loggers and spreadsheets write them."""
