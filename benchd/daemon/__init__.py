"""The process around a run: wiring, signals, logs and the terminal's view."""
