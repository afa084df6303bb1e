"""The Wald criterion: any estimator with a covariance, searched as a small linear model."""
