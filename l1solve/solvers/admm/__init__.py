"""ADMM: one loop, and one way of splitting each problem."""
