"""What every test shares: the steps from a statistic to its p-value, and the result in words."""
