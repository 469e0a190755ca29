"""One algorithm a file. Each is a generator of iterates, with no tolerance, clock or output."""
