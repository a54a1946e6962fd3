"""The public calls and classes, which `fastmapdb` exports."""
