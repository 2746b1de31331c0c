"""Where an instance comes from: tables, OR-Library files or a generator."""
