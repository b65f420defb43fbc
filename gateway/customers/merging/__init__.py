"""Fold one customer into another, and undo that."""
