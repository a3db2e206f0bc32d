"""Transcription with hindsight: the parts that the preset ewert2015 and `--best` are made of."""
