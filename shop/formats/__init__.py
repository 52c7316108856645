"""Reads and writes files: shop files, benchmark files, spreadsheets and exports."""
