"""Study file, sweep, search and command line. Private: use the names in `sunspan`."""
