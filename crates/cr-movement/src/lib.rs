//! Dispersal kernels and their convolution over a habitat mask.
