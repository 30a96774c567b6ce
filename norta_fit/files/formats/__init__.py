"""From a path to rows of cells: delimited text in any encoding, Excel and Parquet."""
