"""The first estimator. It maps with the adjustments that were made with it, and gives the sizes that it gave."""
