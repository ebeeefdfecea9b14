"""Ready-made lead fields and covariances."""
