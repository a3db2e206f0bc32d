"""Singing made from speech. No real singing is used."""
