"""The public tests: parameters, docs and fitted attributes."""
