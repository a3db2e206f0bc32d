"""Made-up sound with exact labels, from the recordings of a data folder and from models."""
