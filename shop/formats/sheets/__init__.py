"""Shops in spreadsheets: a workbook, a folder of CSV files, or one sheet."""
