"""From messages with their times to samples on a grid."""
