"""report.html: one file that needs no server and makes no request."""
