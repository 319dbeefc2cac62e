"""Plotly figures of cubes, searches and single cases."""
