"""The commands: the only user of Click and Rich.

Numerical libraries are imported inside the commands' bodies, so that --help is instant.
"""
