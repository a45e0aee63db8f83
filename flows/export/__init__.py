"""Frames to the files that people take away. Nothing heavy is imported until a frame is written."""

from ..store.csv_files import write_csv

__all__ = ["write_csv"]
