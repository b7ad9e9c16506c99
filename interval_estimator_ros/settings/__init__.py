"""What a user can set, how it is checked, and the file that holds it."""
