"""The spectra of M u'' + C u' + K u = f, in the energy norm."""
