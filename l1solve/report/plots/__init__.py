"""Figures of results. The only user of matplotlib."""
