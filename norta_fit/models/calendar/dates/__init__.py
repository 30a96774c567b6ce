"""What the calendar says of a date: special days, whether it is open, and the regression terms."""
