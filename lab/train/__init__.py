"""From a data folder to the bundled templates and weights."""
