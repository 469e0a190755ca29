"""One fit from checked options to a result: what the functions and the commands both call."""

from .run import fit, fit_inputs

__all__ = ["fit", "fit_inputs"]
