"""Commutation columns, whole-life grids, and plans with their prices and reserves."""
