"""Between an outline and other forms of a lawn: a grid's sites, and a flat map."""
