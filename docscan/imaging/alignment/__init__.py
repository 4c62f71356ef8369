"""Measures, without moving pixels, how a page lies: `skew` finds its tilt, and `gutter` a spread's fold."""
