"""The P of an outline, as a double integral along its edge."""
