"""The results folder: writing, opening, checking and reporting it."""
