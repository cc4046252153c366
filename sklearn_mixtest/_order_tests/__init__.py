"""The tests of the number of components, with one module or subpackage for each.

Each test has a `Procedure`, which computes its statistic and asymptotic p-value, and a public
class, which derives from `order_test.OrderTest`. `recommend` picks a test for a model, and
`splitting` holds what the two EM tests share. The null fit and the bootstrap are in `_driver`.
"""
