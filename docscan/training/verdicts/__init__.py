"""Trains the shape network, on the shapes that the shipped threshold network finds."""
