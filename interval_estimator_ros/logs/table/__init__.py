"""Reads tables of text."""
