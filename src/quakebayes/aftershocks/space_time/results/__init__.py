"""What a fit says about the observed events: scores, residuals and parents."""
