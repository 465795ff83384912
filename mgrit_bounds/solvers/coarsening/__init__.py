"""MGRIT with spatial coarsening for u_t + f_x = 0 in one periodic dimension (Howse et al. 2019)."""
