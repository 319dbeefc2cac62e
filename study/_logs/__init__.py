"""Battery life from measured logs."""
