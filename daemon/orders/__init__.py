"""Follows an ERP's export of its open orders."""
