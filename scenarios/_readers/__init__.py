"""Users' files: one reading path for all tables, under a thin reader for each format."""
