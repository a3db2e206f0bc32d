"""The control panel. Each section puts its controls on a face, and returns the wiring behind them."""
