"""What the kinds draw with. Most of these import matplotlib, so a kind loads them only to draw."""
