"""Where a matrix's rows are: in memory, in files, or on a cluster."""
