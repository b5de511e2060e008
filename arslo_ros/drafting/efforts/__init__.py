"""Drafts K0 and the trim for drives that take efforts, from the masses of the URDF."""
