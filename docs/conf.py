"""What rosdoc2 adds to its own settings for Sphinx."""

# The pages link to each other's headings, down to this level.
myst_heading_anchors = 4
