"""Links to instruments, and one driver per instrument family behind the small protocols in `roles`."""
