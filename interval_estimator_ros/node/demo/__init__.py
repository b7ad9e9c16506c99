"""A simulated plant, and a view of its intervals in the terminal."""
