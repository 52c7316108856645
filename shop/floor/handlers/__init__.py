"""Has a handler for each type of event. It checks the event, records its facts, and says why if nothing changes.

No handler asks for anything to be traced again: `Draft` and `tracing.dependencies` work that out from its changes. A
handler calls `settle` only where it needs to read the outcome.
"""
