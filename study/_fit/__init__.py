"""Model coefficients from test data."""
