"""The metrics of a run, worked out slot by slot so that no table has to be held."""
