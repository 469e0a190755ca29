"""The default L1-L1 solver."""
