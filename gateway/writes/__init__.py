"""What every write has in common: the unit of work, kinds, field rules, problems and IDs."""
