"""The report: one version as one HTML file that needs no network."""
