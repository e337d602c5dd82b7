"""The chance P that a jump stays on a lawn, as a double integral along the lawn's outline."""
