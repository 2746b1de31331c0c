"""Tables with a number for each pair of ids: matrices, and lists of pairs."""
