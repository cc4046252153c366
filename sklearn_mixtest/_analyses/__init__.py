"""Analyses before and after the choice of an order: power, outcomes and predictors."""
