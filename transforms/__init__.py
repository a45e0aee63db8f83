"""Frames in, frames out: no Prefect, no disk, no clock."""
