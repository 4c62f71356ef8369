"""Running trained networks, in whole numbers: twice as quick as floats, and the same on every processor."""
