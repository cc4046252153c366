"""What every test shares: the steps from a statistic to its p-value, and the result in words.

`setup` reads a public test's parameters. `run` takes a `procedure` through the null fit, its
`outcome` and the p-value, and `replicates` repeats that on bootstrap data. `summary` and `advice`
write the text.
"""
