"""Drawing that the plots share. matplotlib is slow to import, so kinds load these only to draw."""
