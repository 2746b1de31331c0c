"""What users' functions see, and how those functions are loaded, hashed and sent to workers."""
