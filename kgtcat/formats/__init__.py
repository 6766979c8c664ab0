"""One module per file format: bytes to records, and tables to bytes."""
