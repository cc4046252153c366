"""From a statistic to its p-value: limit laws and the bootstrap."""
