"""Fusion: a charge for the differences of coefficients, on a chain or by any operator."""
