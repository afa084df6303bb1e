"""What every kind of model shares: a fit and its covariance, fits on folds, links, and the reading of responses."""
