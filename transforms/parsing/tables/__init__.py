"""Finds tables by age in grids of cells and in XTbML, picks one, and reads its figures."""
