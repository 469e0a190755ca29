"""Norms of blocks: groups of columns, sparse groups, and joint rows of several responses."""
