"""What comes before and after the count: power, outcomes and predictors."""
