"""The download site. `server` and `static` offer the same pages and files at the same addresses."""
