"""Test clocks: time that a caller moves, for the customers created on it."""
