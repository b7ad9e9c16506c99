"""A file in, messages out."""
