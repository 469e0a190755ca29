"""Choosing λ: paths, cross-validation, information criteria and subsampling."""
