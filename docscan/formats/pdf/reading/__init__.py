"""From a PDF's pages to pixels."""
