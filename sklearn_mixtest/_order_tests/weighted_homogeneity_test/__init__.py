"""The weighted homogeneity test."""
