"""The steps from a book to a release."""
