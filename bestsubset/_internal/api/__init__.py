"""What users call: the model, its results, `bestglm`, the estimators and the command."""
