"""`python -m daq` is `halst`."""

from daq.cli.launch import main

main()
