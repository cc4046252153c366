"""The latent class model, and the checks of its fit."""
