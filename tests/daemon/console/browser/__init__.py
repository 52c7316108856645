"""Tests the pages in a real browser against a real daemon. It is a package so that its tests share one browser."""
