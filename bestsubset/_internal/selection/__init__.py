"""One selection from start to end, on numbers alone, and the criterion that it takes by default."""
