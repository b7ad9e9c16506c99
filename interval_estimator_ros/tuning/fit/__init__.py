"""The fits that the steps share. No file here knows about signals or settings."""
