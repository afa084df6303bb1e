"""The numbers of a finished selection, with their labels: tables, tests and predictions."""
