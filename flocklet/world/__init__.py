"""The data that every layer shares: grid, records, spatial index, steps and randomness."""
