"""The modified likelihood ratio test."""
