"""Acquisition: checks a plan, runs it on instruments, detects failures and keeps the journal."""

import logging

# Only the daemon writes a log.
logging.getLogger(__name__).addHandler(logging.NullHandler())
