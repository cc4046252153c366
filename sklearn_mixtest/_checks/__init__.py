"""Checks of the data and of a fit. Each is written once, and says which models it fits."""
