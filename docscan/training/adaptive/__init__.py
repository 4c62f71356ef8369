"""The network that sets the default cut. `python -m docscan.training.adaptive` fits it."""
