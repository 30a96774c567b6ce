"""What the terms do not explain: outliers, level shifts and structural zeros."""
