"""The station's append-only record of runs, scans and events. Everything else is derived from it."""
