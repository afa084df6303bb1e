"""The linear model, fitted by least squares."""
