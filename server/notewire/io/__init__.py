"""Everything that touches a device, a socket or a user's file."""
