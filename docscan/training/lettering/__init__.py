"""Fitting the network that tells writing from dirt, and which way up it is."""
