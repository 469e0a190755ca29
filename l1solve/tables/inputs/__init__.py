"""From tables, whether of files or of data frames, to the arrays of a problem."""
