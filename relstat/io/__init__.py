"""Files and raw frames in, a sojourn table out."""
