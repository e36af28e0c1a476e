from radarval.ingest import store_device
from radarval.study.devices import read_devices


def test_replacing_a_device_keeps_the_users_comments_and_other_settings(study):
    path = study.path / "study.toml"
    store_device(study, "belt", {"rate_hz": 10, "channel": "Force"})
    path.write_text(f'# Ward 4\n{path.read_text()}\n[variants.wide]\nbase = "fft"  # For children.\n')
    store_device(study, "ecg", {"rate_hz": 250})
    store_device(study, "Belt", {"rate_hz": 20})
    assert read_devices(study) == {"ecg": {"rate_hz": 250}, "Belt": {"rate_hz": 20}}
    assert study.settings["variants"] == {"wide": {"base": "fft"}}
    assert "# Ward 4" in path.read_text()
    assert "# For children." in path.read_text()
