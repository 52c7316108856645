"""The methods of the five papers, each runnable by name."""
