"""One batched, constrained, penalised EM for every family and test."""
