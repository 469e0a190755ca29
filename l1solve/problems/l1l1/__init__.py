"""L1-L1 regression: median and quantile regression with an ℓ1 penalty."""
