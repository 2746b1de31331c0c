"""Scenarios: their keys, the built-in ones, and loading them."""
