"""The decision procedure and its result."""
