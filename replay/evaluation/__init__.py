"""Ground truth, the scoring of settings against it, and the fitting of the error model."""
