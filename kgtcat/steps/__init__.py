"""The steps of a build: tables in, the science called, tables out."""
