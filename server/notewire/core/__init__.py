"""What every part speaks of: notes, parameters, addresses, errors and folders."""
