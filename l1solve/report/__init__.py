"""A result for people: its summary, tables and plots."""
