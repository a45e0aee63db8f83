"""Burial and marriage clubs that live on levies, year by year for given numbers of new entrants."""

from .jobs import levy_club_jobs

__all__ = ["levy_club_jobs"]
