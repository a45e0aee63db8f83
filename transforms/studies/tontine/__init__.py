"""Tontines, for each combination of rate, entry age and class size."""

from .jobs import tontine_jobs

__all__ = ["tontine_jobs"]
