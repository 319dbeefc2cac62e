"""Electrical models, one to a file."""
