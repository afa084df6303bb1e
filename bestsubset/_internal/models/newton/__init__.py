"""What generalised linear, Cox, ordinal and multinomial models share: they are fitted by Newton's method."""
