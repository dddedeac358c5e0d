"""The host side of ALHN: from a case and its commitments to arrays on the device, and back."""
