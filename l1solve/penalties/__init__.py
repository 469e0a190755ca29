"""The penalties of the general lasso, a file each. None of them knows a loss."""
