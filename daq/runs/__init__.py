"""One board's run, from loading to cooling down."""
