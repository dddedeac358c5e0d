"""The presets, installed as `jaxuc.configs`."""
