"""The cases. A group yields contests for one seed, or returns a table of its own."""
