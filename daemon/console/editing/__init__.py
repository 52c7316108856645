"""Changes the shop from the console, by hand or from an uploaded file."""
