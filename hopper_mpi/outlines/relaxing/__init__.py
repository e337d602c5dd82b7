"""Moving outlines uphill, from their starts to the best one."""
