"""Where the sheet lies in the scan."""
