"""The kernels behind `kgtcat.seismo.location`."""
