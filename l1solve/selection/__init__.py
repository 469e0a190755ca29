"""Choosing λ: paths, cross-validation and information criteria."""
