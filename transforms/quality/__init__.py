"""Runs the SQL checks, and finds the differences between two versions of a table."""
