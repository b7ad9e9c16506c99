"""A whole arm: its joints' efforts as rows, and the payload that they show."""
