"""The estimators of Bako, Ndiaye and Blanco, and their analysis."""
