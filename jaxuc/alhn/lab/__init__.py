"""The laboratory: traces, spectra, tuning and gradients."""
