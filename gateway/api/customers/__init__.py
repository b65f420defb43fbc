"""The customer in the schema."""
