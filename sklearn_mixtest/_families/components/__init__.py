"""The families: densities, M-steps and samplers."""
