"""Drawing, for reports and studies."""
