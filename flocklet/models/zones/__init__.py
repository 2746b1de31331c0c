"""No-fly zones."""
