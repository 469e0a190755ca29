"""Compiled loops. They release the GIL, print nothing and do a bounded amount of work."""
