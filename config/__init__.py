"""What people write: the bench, the plan, and the quantities and text in them."""
