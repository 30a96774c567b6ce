"""Reading and writing tables, and the files that hold models.

A table is read in steps, each of which decides from evidence in the file or stops with the
line, the value and the option that would settle the matter:

    formats  the files that are meant, their format and encoding, and their rows of cells
    layout   title, header, row names and data; several files as one table
    values   each column's type, and the lines that are no rows of the table

Text files and workbooks share the later steps, which is why they give the same result. Parquet
has its own types and needs none of them.
"""

from norta_fit.files.layout.index import split_index
from norta_fit.files.read import read_table
from norta_fit.files.storage.atomic import atomic_path
from norta_fit.files.write import write_table

__all__ = ["atomic_path", "read_table", "split_index", "write_table"]
