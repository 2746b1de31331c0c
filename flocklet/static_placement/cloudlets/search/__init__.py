"""Flocklet's own method, which also starts and bounds the integer programs."""
