"""From YAML to a checked list of stages, and the reference that describes them."""
