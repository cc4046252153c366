"""The modified EM test."""
