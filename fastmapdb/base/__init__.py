"""What every layer shares: errors, progress, limits, formatting and atomic writes."""
