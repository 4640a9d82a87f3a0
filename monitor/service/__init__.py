"""All that touches a socket or a disk."""
