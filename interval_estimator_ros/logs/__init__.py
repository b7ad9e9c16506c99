"""A file in, messages out, and their playback into the pipeline."""
