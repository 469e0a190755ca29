"""What a fit returns, and what can be computed from it: predictions, scores and checks."""
