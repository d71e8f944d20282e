"""What every model shares: priors, sampling, the Fit, checks, comparison and storage."""
