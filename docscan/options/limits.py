"""The default limits of a run. The command's help shows them, so this imports nothing."""

MAX_PIXELS = 600_000_000
TIMEOUT_SECONDS = 600.0
SETTLE_SECONDS = 2.0
