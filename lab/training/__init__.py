"""Trains the tracker on generated playing: python -m lab.training INSTRUMENT DATA WORK"""
