"""Tell a file's format, and read its rows as import records."""
