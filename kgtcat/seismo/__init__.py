"""The science: arrays in, arrays out. No files, no SQL, no import from the rest of kgtcat."""
