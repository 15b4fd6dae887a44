"""Workbooks (.xlsx, .xlsm, .xlsb, .xls and .ods) as one tab-separated text for each sheet."""

from thalweg.tabular.workbooks.opening import Sheet, is_workbook, sheets_of

__all__ = ["Sheet", "is_workbook", "sheets_of"]
