"""The test of equal variances."""
