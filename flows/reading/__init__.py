"""Users' files, from bytes to cells to tables."""
