"""A page, the evidence about it, and moving both together."""
