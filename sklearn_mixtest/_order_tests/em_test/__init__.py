"""The EM-test."""
