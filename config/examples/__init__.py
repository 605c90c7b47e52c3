"""Example files that ship with the package."""

from pathlib import Path

EXAMPLES = Path(__file__).parent
