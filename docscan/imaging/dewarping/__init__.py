"""Flattening a page: what should be straight on it, the surface that makes it so, and the resampling."""
