"""The sections of a book that describe a study of a fund."""
