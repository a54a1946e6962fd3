"""The live map that the web page, the report and the notebook widget all draw."""
