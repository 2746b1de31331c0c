"""Who is served worst, where and why, from the stored tables."""
