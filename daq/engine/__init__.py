"""Carries out, on the instruments, the step that the lifecycle names, and supervises the bench meanwhile."""
