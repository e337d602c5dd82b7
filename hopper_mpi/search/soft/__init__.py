"""Soft lawns, with colours between −1 and 1: where shapes are chosen, far from any grid."""
