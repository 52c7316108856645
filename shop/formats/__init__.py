"""Files in and out: shop files, benchmark files, spreadsheets and exports."""
