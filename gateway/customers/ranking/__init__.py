"""`customerSearch`: find the candidates for a typed text, and put the best first."""
