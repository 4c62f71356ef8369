"""Clean scanned documents in bulk. The names in `__all__` are the public API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING

from docscan.errors import DocscanError, InputError, PageError, PipelineError, UsageError

if TYPE_CHECKING:
    from docscan.api import read_pages, run
    from docscan.batch.results import PageResult, Result
    from docscan.options.declaring import option
    from docscan.page.page import Page
    from docscan.pipeline.loading import load_pipeline
    from docscan.pipeline.steps import Pipeline
    from docscan.stages.base import Stage

__version__ = "0.1.0"
__all__ = [
    "DocscanError",
    "InputError",
    "Page",
    "PageError",
    "PageResult",
    "Pipeline",
    "PipelineError",
    "Result",
    "Stage",
    "UsageError",
    "load_pipeline",
    "option",
    "read_pages",
    "run",
]

# Imported on first use, so that the command's help and completion need not wait for numpy.
_HOMES = {
    "Page": "page.page",
    "PageResult": "batch.results",
    "Pipeline": "pipeline.steps",
    "Result": "batch.results",
    "Stage": "stages.base",
    "load_pipeline": "pipeline.loading",
    "option": "options.declaring",
    "read_pages": "api",
    "run": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'docscan' has no attribute '{name}'")
        return getattr(import_module(f"docscan.{_HOMES[name]}"), name)
