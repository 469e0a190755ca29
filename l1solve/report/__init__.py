"""Comparisons, checks and plots of results."""
