"""Parses JSON, TOML and YAML files into documents, and says where in the file each error is."""
