"""The cube: schema, storage, selection, export, figures. Private: use `sunspan`."""
