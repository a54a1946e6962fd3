"""Questions about a picture's rows: what sets them apart, and which are near or far."""
