"""Random discretisations for the waveform tests."""

from hypothesis import strategies as st

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion


def levels(cells):
    return st.builds(
        ConvectionDiffusion,
        cells=st.sampled_from(cells),
        dt=st.floats(0.01, 0.3),
        diffusion=st.floats(1e-3, 1),
        velocity=st.floats(-2, 2),
        alpha=st.sampled_from([0, 0.01, 1]),
        gamma=st.floats(0, 3),
        mass_matrix=st.sampled_from(["lumped", "consistent"]),
        convection=st.sampled_from(["galerkin", "upwind"]),
    )
