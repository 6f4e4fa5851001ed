"""The figures and printed values of Liu, Yu and Dorfmann (arXiv:2403.11215), computed by continuation."""
