"""What a case is made of: weather, loads, batteries, prices. Private: use `sunspan`."""
