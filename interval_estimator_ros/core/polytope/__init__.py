"""The default method: linear programs over the half-spaces that the samples allow."""
