"""X as an operator: dense, sparse or in row blocks, centred, scaled and weighted without a copy."""
