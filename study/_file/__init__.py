"""The study file: its parameters, its tables, and all that they name."""
