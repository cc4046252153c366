"""The structures of a covariance matrix, one to a file, under the interface in `base`."""
