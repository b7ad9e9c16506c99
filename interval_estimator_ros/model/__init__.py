"""The ARX model: its regressor, and the physical quantities that follow from it."""
