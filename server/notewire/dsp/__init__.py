"""Signal processing: spectra, solvers and the kernels that they are made of."""
