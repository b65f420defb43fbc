"""The rules of the customer record."""
