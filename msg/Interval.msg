# A named quantity, and limits that contain it while the stated bounds hold.

string name
float64 lower
float64 upper
# The least-squares value, moved between the limits. It carries no guarantee of its own.
float64 estimate
