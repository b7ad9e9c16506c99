"""Plays a bag into the estimators of this process, so that no other node need hear it."""
