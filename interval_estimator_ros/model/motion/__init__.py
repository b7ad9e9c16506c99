"""Equations of motion: a motor's and a servo's, with the command on the left."""
