"""Multiple imputation: the draws, the completed columns, and Rubin's rules."""
