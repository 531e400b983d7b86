"""Real ranges: positions from the nonlinear model, and a model from surveyed data."""
