"""Reading the user's tables and arguments, and checking them."""
