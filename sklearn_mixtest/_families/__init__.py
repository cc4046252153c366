"""Component families: arrays in, arrays out."""
