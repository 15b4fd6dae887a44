"""Private: tables of numbers, read as people and spreadsheets save them.

Nothing is guessed or left out in silence. Whatever is wrong with one column is kept with that column, and is
an error only when a formula uses it. Rows in messages are lines of the file, counted from 1.
"""

from thalweg.tabular.names import CONSTANTS
from thalweg.tabular.options import OPTION_NAMES, ReadOptions
from thalweg.tabular.reading import read_table
from thalweg.tabular.table import Table, TableColumns

__all__ = ["CONSTANTS", "OPTION_NAMES", "ReadOptions", "Table", "TableColumns", "read_table"]
