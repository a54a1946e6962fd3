"""The app's state: the spec, and the values computed from it off the GUI thread."""
