"""Reading a page's words with Tesseract."""
