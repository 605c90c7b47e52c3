"""Hands the journal's runs over to analysis."""
