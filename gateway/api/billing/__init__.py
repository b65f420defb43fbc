"""What a customer owns, in the schema."""
