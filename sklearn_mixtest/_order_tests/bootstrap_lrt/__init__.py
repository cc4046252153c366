"""The bootstrap likelihood ratio test."""
