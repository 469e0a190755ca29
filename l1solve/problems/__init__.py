"""A folder for each problem: its spec, data, certificate and own solvers."""
