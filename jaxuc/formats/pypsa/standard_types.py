"""The standard types of lines and transformers, which PyPSA knows by name and leaves out of what it exports."""

from collections.abc import Mapping

from jaxuc.formats.pypsa.attributes import defaults
from jaxuc.formats.pypsa.tables import Row, Tables

# An overhead conductor has one resistance, and a reactance for each voltage in kV, which ends its name. In Ω/km.
_CONDUCTORS: dict[str, tuple[float, dict[float, float]]] = {
    "15-AL1/3-ST1A": (1.8769, {0.4: 0.35}),
    "24-AL1/4-ST1A": (1.2012, {0.4: 0.335}),
    "34-AL1/6-ST1A": (0.8342, {10: 0.36, 20: 0.382}),
    "48-AL1/8-ST1A": (0.5939, {0.4: 0.3, 10: 0.35, 20: 0.372, 110: 0.46}),
    "70-AL1/11-ST1A": (0.4132, {10: 0.339, 20: 0.36, 110: 0.45}),
    "94-AL1/15-ST1A": (0.306, {0.4: 0.29, 10: 0.33, 20: 0.35, 110: 0.44}),
    "122-AL1/20-ST1A": (0.2376, {10: 0.323, 20: 0.344, 110: 0.43}),
    "149-AL1/24-ST1A": (0.194, {10: 0.315, 20: 0.337, 110: 0.41}),
    "184-AL1/30-ST1A": (0.1571, {20: 0.33, 110: 0.4}),
    "243-AL1/39-ST1A": (0.1188, {20: 0.32, 110: 0.39}),
    "305-AL1/39-ST1A": (0.0949, {110: 0.38}),
    "490-AL1/64-ST1A": (0.059, {110: 0.37, 220: 0.285, 380: 0.253}),
    "679-AL1/86-ST1A": (0.042, {110: 0.36, 220: 0.275, 380: 0.25}),
    "Al/St 240/40 2-bundle": (0.06, {220: 0.301}),
    "Al/St 240/40 3-bundle": (0.04, {300: 0.265}),
    "Al/St 240/40 4-bundle": (0.03, {380: 0.246}),
    "Al/St 490/64 4-bundle": (0.015, {380: 0.16}),
    "Al/St 560/50 4-bundle": (0.013, {750: 0.276}),
    "HTLS 4-bundle": (0.02, {380: 0.26}),
}
# A family of cables has a resistance and a reactance for each size.
_CABLES = {
    "NAYY 4x{} SE": {50: (0.642, 0.083), 120: (0.225, 0.08), 150: (0.208, 0.08)},
    "NA2XS2Y 1x{} RM/25 6/10 kV": {
        **{70: (0.443, 0.123), 95: (0.313, 0.123), 120: (0.253, 0.113)},
        **{150: (0.206, 0.11), 185: (0.161, 0.11), 240: (0.122, 0.105)},
    },
    "NA2XS2Y 1x{} RM/25 12/20 kV": {
        **{70: (0.443, 0.132), 95: (0.313, 0.132), 120: (0.253, 0.119)},
        **{150: (0.206, 0.116), 185: (0.161, 0.117), 240: (0.122, 0.112)},
    },
    "N2XS(FL)2Y 1x{} RM/35 64/110 kV": {
        **{120: (0.153, 0.166), 185: (0.099, 0.156)},
        **{240: (0.075, 0.149), 300: (0.06, 0.144)},
    },
    "HVDC XLPE {}": {1000: (0.0022, 1e-6)},
    "HVDC Oil filled {}": {1400: (0.00264, 1e-6)},
}
# By voltages: the phase shift in degrees, the % of a tap, and by MVA the short-circuit voltage and its real part, in %.
_TRANSFORMERS: dict[str, tuple[float, float, dict[float, tuple[float, float]]]] = {
    "10/0.4": (150, 2.5, {0.25: (4, 1.2), 0.4: (4, 1.325), 0.63: (4, 1.0794)}),
    "20/0.4": (150, 2.5, {0.25: (6, 1.44), 0.4: (6, 1.425), 0.63: (6, 1.206)}),
    "110/10": (150, 1.5, {25: (10.04, 0.276), 40: (10.04, 0.295), 63: (10.04, 0.31)}),
    "110/20": (150, 1.5, {25: (11.2, 0.282), 40: (11.2, 0.302), 63: (11.2, 0.322)}),
    "220/110": (0, 1.5, {100: (12, 0.26)}),
    "380/110": (0, 1.5, {160: (12.2, 0.25)}),
}

STANDARD_TYPES: Mapping[str, Mapping[str, Row]] = {
    "line_types": {
        **{
            f"{conductor} {voltage:.1f}": {"r_per_length": r, "x_per_length": x}
            for conductor, (r, by_voltage) in _CONDUCTORS.items()
            for voltage, x in by_voltage.items()
        },
        **{
            family.format(size): {"r_per_length": r, "x_per_length": x}
            for family, by_size in _CABLES.items()
            for size, (r, x) in by_size.items()
        },
    },
    "transformer_types": {
        f"{size} MVA {voltages} kV": dict(
            s_nom=size, vsc=vsc, vscr=vscr, phase_shift=shift, tap_neutral=0, tap_step=tap
        )
        for voltages, (shift, tap, by_size) in _TRANSFORMERS.items()
        for size, (vsc, vscr) in by_size.items()
    },
}
"""By the name of the component's list and then the type's, the attributes that are read."""


def drop_redefined(tables: Tables) -> list[str]:
    """Remove the standard types that a file gives other figures, as PyPSA does on import, and return their names."""
    dropped = []
    for kind, standard in STANDARD_TYPES.items():
        given = tables.static.get(kind, {})
        for name in [name for name in given if name in standard and defaults(kind) | given[name] != standard[name]]:
            del given[name]
            dropped.append(name)
    return dropped
