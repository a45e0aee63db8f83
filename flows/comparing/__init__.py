"""One release against another: what changed, the guard, and verification."""
