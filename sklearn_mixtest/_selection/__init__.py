"""Selection of the order, and screening of many columns."""
