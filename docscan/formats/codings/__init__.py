"""The ways that pixels are coded, whichever kind of file holds them, and how damage shows in each."""
