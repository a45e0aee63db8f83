"""The folder of releases: finding, reading and adding them."""
