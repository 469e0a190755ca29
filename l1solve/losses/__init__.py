"""The losses of a regression. Each holds the response and the weights, and never sees X."""
