"""From a recording to proposed settings. `steps.py` has the whole way, and each step a folder."""
