"""Samples, folds, feature selection, learners and the model file."""
