"""From a recording to proposed settings."""
