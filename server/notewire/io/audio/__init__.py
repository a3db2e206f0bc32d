"""Sources of sound: files and capture devices."""
