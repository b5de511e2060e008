import pytest
from support.recorded_runs import CONFIG

from arslo_ros.errors import SettingsError
from arslo_ros.settings.model import Settings


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("enable", value) for value in ("", "/on", "/on:", ":data", ["/on:data"], {"/on": "a"})),
        ("enable", "/command:data[0]"),
        *(("handover", value) for value in ("", "None", "a b", ["a", "b c"], 3)),
        ("listener", "a/"),
        ("controller_manager", ""),
    ],
)
def test_a_bad_name_is_refused(key, value):
    with pytest.raises(SettingsError, match=f"^{key}: "):
        Settings.parse(CONFIG | {key: value})


def test_names_are_stripped():
    settings = Settings.parse(CONFIG | {"enable": " /on:data ", "handover": " arm_controller "})
    assert (settings.enable, settings.handover) == ("/on:data", "arm_controller")
