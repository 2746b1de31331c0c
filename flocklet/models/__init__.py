"""The physical rules, each in a file or folder with its keys, columns, titles and invariants."""
