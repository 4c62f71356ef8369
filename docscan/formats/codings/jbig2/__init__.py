"""JBIG2: writing it without loss, and checking a stream that is read."""
