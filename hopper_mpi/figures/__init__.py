"""Drawing of lawns and curves, shared by `report/`, `studies/` and the Python API."""
