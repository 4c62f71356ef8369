"""Colour, geometry, reduction and histograms, which every job uses."""
