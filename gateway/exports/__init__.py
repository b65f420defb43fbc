"""Write records to a file, from one snapshot."""
