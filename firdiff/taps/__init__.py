"""From a continuous kernel to FIR taps: `Design`, sampling and the exactness correction."""
