"""Validates shops, events and schedules as JSON-like documents, and converts them to and from the model."""
