"""The one mechanism that values every payment, for the grids, the plans and the studies."""
