"""The methods of `kgtcat.Catalog`, by area. Each imports what it needs only when called."""
