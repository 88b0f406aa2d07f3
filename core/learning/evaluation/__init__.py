"""Folds, scores, calibration and advice: judging predictions, whichever learner made them."""
