"""The studies that improve the velocity model: JHD, the minimum 1-D model and 3-D tomography."""
