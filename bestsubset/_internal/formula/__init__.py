"""The formula language: from text to terms, and from the code of a variable to its values."""
