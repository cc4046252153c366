"""What a family may offer beyond `Family`, a few methods at a time."""
