"""Frames to the files that people take away. Nothing heavy is imported until a frame is written."""

from tarifwerk.flows.export.delimited import write_csv

__all__ = ["write_csv"]
