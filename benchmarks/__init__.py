"""Benchmarks and simulations. Run them from the top of the checkout."""
