"""Selection of the order, and the comparison of models."""
