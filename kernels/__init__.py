"""Numba physics: arrays and numbers in, arrays out. Private: use the names in `sunspan`."""
