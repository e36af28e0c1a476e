"""The part that each signal plays in a take. Every layer reads this one table."""

from typing import Literal, NamedTuple, get_args

Vital = Literal["heart", "breath"]
VITALS: tuple[Vital, ...] = get_args(Vital)
RADAR = "radar"


class Role(NamedTuple):
    """A kind of reference. `prose` is its name in a sentence, and `least_rate_hz` what a waveform needs."""

    name: str
    vital: Vital | None
    form: Literal["waveform", "events", "rates", "annotations"]
    prose: str
    least_rate_hz: float = 0.0


# In order of preference: listed events are the user's own choice, often corrected by hand.
REFERENCE_ROLES = {
    role.name: role
    for role in (
        Role("beats", "heart", "events", "beat list"),
        Role("ecg", "heart", "waveform", "ECG", 50.0),
        Role("ppg", "heart", "waveform", "PPG", 15.0),
        Role("heart_rate", "heart", "rates", "heart rates"),
        Role("breaths", "breath", "events", "breath list"),
        Role("co2", "breath", "waveform", "capnogram", 2.0),
        Role("flow", "breath", "waveform", "airflow", 2.0),
        Role("belt", "breath", "waveform", "belt", 2.0),
        Role("breath_rate", "breath", "rates", "breathing rates"),
        Role("annotations", None, "annotations", "annotations"),
    )
}
WAVEFORM_ROLES = tuple(name for name, role in REFERENCE_ROLES.items() if role.form == "waveform")
EVENT_ROLES = tuple(name for name, role in REFERENCE_ROLES.items() if role.form == "events")
RATE_ROLES = tuple(name for name, role in REFERENCE_ROLES.items() if role.form == "rates")


def roles_for(vital: Vital) -> tuple[str, ...]:
    """The references of a vital sign, the preferred one first."""
    return tuple(name for name, role in REFERENCE_ROLES.items() if role.vital == vital)


def is_radar(role: str) -> bool:
    """Whether it is `radar`, or `radar:NAME` for one of several."""
    return role.partition(":")[0] == RADAR


def radar_name(role: str) -> str:
    """The NAME of `radar:NAME`. The plain radar has none."""
    return role.partition(":")[2]


def in_prose(role: str) -> str:
    """What a sentence calls the signal."""
    return REFERENCE_ROLES[role].prose if role in REFERENCE_ROLES else role.replace(":", " ")


def result_name(variant: str, radar_role: str) -> str:
    """The name of a variant's results on that radar: `VARIANT@NAME`, or its own on the plain radar."""
    name = radar_name(radar_role)
    return f"{variant}@{name}" if name else variant


def split_result_name(name: str) -> tuple[str, str]:
    """The variant, and the role of the radar that it read."""
    variant, _, radar = name.partition("@")
    return variant, f"{RADAR}:{radar}" if radar else RADAR
