"""Reads users' lists: registers, lists of lives and charged tariffs."""
