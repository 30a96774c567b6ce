"""Where the table lies in those rows: titles, the header, row names, totals, several files."""
