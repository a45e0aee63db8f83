"""An annuity institute of yearly societies and age classes, on its expected path and simulated."""

from .jobs import institute_jobs

__all__ = ["institute_jobs"]
