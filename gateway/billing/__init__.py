"""What a customer owns, and its arithmetic. A processor moves the money."""
