"""Notes as files and pictures, and how they are scored."""
