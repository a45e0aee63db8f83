"""Studies of funds. Each turns a section of the book into jobs that build its tables."""
