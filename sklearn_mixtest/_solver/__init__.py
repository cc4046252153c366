"""One batched, constrained, penalised EM algorithm for every family and test.

A *run* is one start on its way to a local maximum. Its *theta* is a (components, 1 + parameters)
array with the log weight first, and its *value* is its penalised log-likelihood. A *search* is the
runs that seek one maximum on one data set. A row's *mass* in a component is its responsibility
(posterior probability) times its count.

Read from the top down: `fit` searches for the maximum; `starts` gives it starting values, and
`split_merge` tests and repairs them; `coreset` screens them on a small summary of the data; `climb`
iterates runs to convergence, by `newton` or `momentum`; `em` has the E-step and the M-step.
`spurious` chooses the fit to report, and `inference` gives its standard errors and intervals.
"""
