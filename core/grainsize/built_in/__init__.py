"""The built-in estimator, which reads stones with a shipped network, and its adjustment to field plots."""
