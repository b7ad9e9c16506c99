"""Plays recordings into the pipeline, and keeps count of what comes out."""
