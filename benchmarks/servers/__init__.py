"""Scripts that other interpreters run. remote.py is their client."""
