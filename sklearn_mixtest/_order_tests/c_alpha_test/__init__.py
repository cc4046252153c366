"""The C(α) test."""
