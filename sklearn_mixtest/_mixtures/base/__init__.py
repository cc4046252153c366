"""What the mixtures share: their base classes, and the parts that those use."""
