"""Conversions between an outline (a lawn's edge) and a grid's sites, heights or a flat map."""
