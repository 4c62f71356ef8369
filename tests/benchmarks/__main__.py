import sys
import tempfile
from importlib import import_module
from pathlib import Path

from .measure import NoPages

BENCHMARKS = (
    "accuracy",
    "speed",
    "scale",
    "area",
    "memory",
    "volume",
    "ocr",
    "searchable",
    "dewarp",
)

for name in sys.argv[1:] or BENCHMARKS:
    if name not in BENCHMARKS:
        sys.exit(f"No benchmark '{name}'; choose from {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as folder:
        try:
            import_module(f"benchmarks.{name}").main(Path(folder))
        except NoPages as lack:  # a folder may suit one benchmark and not another
            print(lack, file=sys.stderr)
            if sys.argv[1:]:
                sys.exit(1)
