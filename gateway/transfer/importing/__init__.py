"""Store items: all are tried out first, and then written a batch at a time."""
