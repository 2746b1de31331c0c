"""Traces in tables: which column holds what, and reading them."""
