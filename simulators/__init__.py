"""Simulated parts, boards and instruments. They share no code with the drivers, only the bytes on the wire."""
