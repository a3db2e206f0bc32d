"""The wire: addresses, packets and subscribers."""
