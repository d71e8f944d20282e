"""Models of one sequence whose priors come from other sequences."""
