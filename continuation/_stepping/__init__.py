"""The stepper, with its predictor, step controller, bounds and start."""
