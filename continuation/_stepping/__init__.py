"""The stepper, with its predictor, step-size controller, recovery, bounds and start."""
