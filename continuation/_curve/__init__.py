"""Solutions on a curve: correcting onto it, interpolating along it, and modelling its test functions."""
