"""The models: their rows, and the physical quantities that follow from their parameters."""
