"""HDF5, and the conventions on top of it: MATLAB v7.3, netCDF-4, pandas and AnnData."""

# The `format` attribute of the files that `generate` writes.
PROBLEM_FORMAT = "l1solve-problem"
