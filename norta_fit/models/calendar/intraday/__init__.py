"""How a day's volume is shared among its periods."""
