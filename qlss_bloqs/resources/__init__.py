"""Resource estimates: logical counts, their breakdown, and physical figures."""
