"""Ordinal and multinomial models."""
