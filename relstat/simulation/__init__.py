"""A system in, a sojourn table out."""
