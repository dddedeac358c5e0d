"""The search for one commitment of least expected cost. A *cell* is one hour of one scenario."""
