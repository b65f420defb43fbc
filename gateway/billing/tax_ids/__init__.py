"""Tax IDs."""
