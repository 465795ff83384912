"""The worst mode of a ray, a sector, a polygon or many eigenvalues."""
