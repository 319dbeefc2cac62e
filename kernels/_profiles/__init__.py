"""The inner loops that make a year of weather, PV and load."""
