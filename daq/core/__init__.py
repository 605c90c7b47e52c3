"""The logic of a run. It takes values and returns values: no instruments, no database, no clock and no asyncio."""
