"""A reader for each file format. catalogue.py chooses among them by the file's first bytes."""
