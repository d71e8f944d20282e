"""What follows from a renewal fit: residuals, checks, forecasts, slip and their plots."""
