"""Test problems with known structure."""
