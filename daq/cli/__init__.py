"""The command line. `app` declares it, and each command loads what it needs only when it runs."""
