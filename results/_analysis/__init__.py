"""Questions asked of a cube: filters, rankings, summaries and tables."""
