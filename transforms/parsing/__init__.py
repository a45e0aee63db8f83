"""Users' files, from bytes to frames: the book, file formats, mortality tables and registers."""
