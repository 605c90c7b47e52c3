"""Other loggers' leakage tables: their layout, and their rows as scans."""
