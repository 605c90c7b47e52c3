"""Acquisition: checks a plan, runs it on instruments, detects failures and keeps the journal."""
