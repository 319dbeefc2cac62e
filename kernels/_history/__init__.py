"""Sums over a battery's whole history, simulated or measured."""
