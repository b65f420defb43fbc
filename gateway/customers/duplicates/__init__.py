"""Find the customers that are likely to be one person or business."""
