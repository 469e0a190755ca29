"""The four problems: validation, objective, λ_max and the dual point."""
