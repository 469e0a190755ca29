"""The default lasso solver."""
