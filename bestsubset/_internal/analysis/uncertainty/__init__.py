"""How easily the chosen model could have been another. A runtime's time limit applies to each search on its own."""
