import pytest

from jaxuc import InputError, read_config
from jaxuc.formats.native.config import DEFAULT_PRESET, preset_names, write_config


@pytest.mark.parametrize("name", preset_names())
def test_presets_round_trip(tmp_path, name):
    write_config(read_config(name), tmp_path / "c.yaml")
    assert (tmp_path / "c.yaml").read_text().startswith(f"format_version: {1 + (name == 'guided')}\n")
    assert read_config(tmp_path / "c.yaml") == read_config(name)


def test_the_default():
    assert read_config() == read_config(DEFAULT_PRESET) == read_config({}) == read_config(read_config())


def test_extends(tmp_path):
    (tmp_path / "c.yaml").write_text("extends: paper\ncommitment:\ndispatch: {alpha: 1e-3, max_iterations: 1e4}")
    dispatch = read_config(str(tmp_path / "c.yaml")).dispatch
    assert (dispatch.rule, dispatch.alpha, repr(dispatch.max_iterations)) == ("constant", 0.001, "10000")


def test_missing_keys_come_from_the_default():
    config = read_config({"commitment": {"hot_start": False}})
    assert (config.commitment.hot_start, config.commitment.repair, config.dispatch.rule) == (False, True, "newton")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"dispatch": {"sigmaa": 1}}, "dispatch: unknown key 'sigmaa'; did you mean 'sigma'"),
        ({"sigma": 1}, "indent it under 'dispatch'"),
        ({"extend": "paper"}, "did you mean 'extends'"),
        ({"extends": "papr"}, "did you mean 'paper'"),
        ({"dispatch": {"sigma": -1}}, "dispatch: sigma is -1"),
        ({"dispatch": 3}, "must be a mapping"),
        ({"format_version": 3}, "upgrade jaxuc"),
        ("fst", "did you mean 'fast'"),
        ("absent.yaml", "absent.yaml: no such file"),
        (3, "the config is 3"),
    ],
)
def test_bad_config(source, message):
    with pytest.raises(InputError, match=message):
        read_config(source)
