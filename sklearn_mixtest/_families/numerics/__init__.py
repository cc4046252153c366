"""Numerical helpers, which know nothing of families."""
