"""The fused lasso of a signal or an image."""
