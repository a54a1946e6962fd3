"""Links a plot to the 3D view: selected rows are drawn over it, and brushing it selects rows."""
