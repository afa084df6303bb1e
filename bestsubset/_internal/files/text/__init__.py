"""Text files: from UTF-8 bytes to a grid of cells."""
