"""What a fit tells its user: the effects, the summary and the residuals."""
