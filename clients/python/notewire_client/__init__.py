"""A client for a running notewire daemon."""
