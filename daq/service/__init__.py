"""The daemon around a station: its HTTP API, token, log and reports, and the client that the commands use."""
