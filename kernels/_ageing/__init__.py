"""Ageing models, one to a file."""
