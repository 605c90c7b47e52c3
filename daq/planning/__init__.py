"""Whether a bench can run a plan, and with which settings. No instrument is touched."""
