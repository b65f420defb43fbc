"""What every write has in common: field rules, problems, IDs and the unit of work."""
