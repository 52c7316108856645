"""Reads shops from spreadsheets: a workbook, a folder of CSV files, or one sheet."""
