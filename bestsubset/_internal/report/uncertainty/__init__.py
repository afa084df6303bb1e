"""The results of averaging, resampling and inference after selection, as users read and print them."""
