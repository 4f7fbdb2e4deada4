"""Emulated boards behind serial ports."""
