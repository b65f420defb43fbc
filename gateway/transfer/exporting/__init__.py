"""Write records out, from one snapshot."""
