"""Battery swaps at depots."""
