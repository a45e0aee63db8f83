"""The steps of a publication, as plain functions. `orchestration` puts them in order."""
