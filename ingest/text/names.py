"""What the name of a channel says that it holds."""

import re

from ...study.signals import RATE_ROLES, REFERENCE_ROLES
from ..reader_support.contents import Channel
from .cells import split_unit

ROLE_NAME = {
    "ecg": re.compile(r"e[ck]g|心电|^(lead.*|(ml)?(i|ii|iii)|av[rlf]|(v|mcl)[1-6])$"),
    "ppg": re.compile(r"ppg|pleth|bvp"),
    "belt": re.compile(r"belt|resp|breath|thor|abd|chest|force|atm(ung|en)|力|(?<![a-z])(rip|rsp|pzt)(?![a-z])"),
    "co2": re.compile(r"(?<!et|fi|in|im|tc)(?<!et[ _])co[2\u2082]|[ck]apno"),
    "flow": re.compile(r"flow(?!.?lim)|fluss|nasal|cannula|thermistor"),
    "radar": re.compile(r"radar"),
    "heart_rate": re.compile(r"heart|puls(?!_?ox| ox)|puls_rate|herz|beat.?rate|心率|(?<![a-z])(hr|pr)(?![a-z])"),
    "breath_rate": re.compile(r"resp|breath|atem|呼吸|(?<![a-z])((aw|co2)?rr[acp]?|br|rpm)(?![a-z])"),
    "breaths": re.compile(r"breath|insp|onset"),
}
_TIME_NAME = re.compile(
    r"(.*[^a-z])?(time ?stamps?|times?|datetime|date|stamps?|zeit|temps|tiempo|elapsed|unix|epoch)([^a-z].*)?"
    r"|(t|ts|sec|secs|seconds|millis|ms)([_ ](s|ms|us|ns|sec|axis|vec|radar|ecg))?|frame_axis|.*(时间|時間).*"
    r"|last_(changed|updated)|charttime|utc"
)
RATE_NAME = re.compile(r"rate|bpm|rpm|(/|per.?)min|frequenz|速度|率|(?<![a-z])(hr|pr|br)(?![a-z])")
INTERVAL_NAME = re.compile(r"(?<![a-z])(rri?|nn|ibi|ppi?|r-r)(?![a-z])|interval")
PLAIN_VALUE = re.compile(r"^((numeric[ _]?)?val(ue)?[ _]?(num(eric)?)?|state|reading|result|(mess)?wert)$")
OTHER_MEASURE = re.compile(
    r"s[pa]?o[2\u2082]|oxygen|saturation|sat_o2|et[ _]?co2"
    r"|(?<![a-z])(sats?|temp(erature)?|bp|(n?i|a|n)bp[sdm]?|(sys|dia)(tolic|stolic)?|eeg|emg|eog)(?![a-z])"
)
MEASURE = re.compile("|".join(name.pattern for name in (OTHER_MEASURE, *(ROLE_NAME[role] for role in RATE_ROLES))))
"""Any name of a monitor's number."""
_OTHER_VITAL: dict[str | None, re.Pattern[str]] = {
    "heart": re.compile(f"{ROLE_NAME['breath_rate'].pattern}|{ROLE_NAME['co2'].pattern}"),
    "breath": re.compile(f"{ROLE_NAME['heart_rate'].pattern}|{ROLE_NAME['ppg'].pattern}|e[ck]g|^mlii$"),
}
# A signal can be named for its sensor, or for the signal from which it is derived.
_ALSO_NAMED = {"ecg": "sys", "ppg": "o2|bp|sys", "co2": "co2", "heart_rate": "o2.?rate"}
_ALSO_NAMED |= dict.fromkeys(("belt", "flow"), "temp|induct|imped|deriv|edr|emg|dia|sys")


def names_time(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", split_unit(name)[0]).lower().rpartition(".")[2]
    return bool(_TIME_NAME.fullmatch(words))


def is_named(channel: Channel, pattern: re.Pattern[str]) -> bool:
    """Whether the channel's name or sensor has these words."""
    words = f"{channel.name} {channel.sensor or ''}".strip().lower()
    return bool(pattern.search(words) or pattern.search(split_unit(channel.name)[0].lower()))


def contradicts(channel: Channel, role: str) -> bool:
    """Whether the channel is named for the other vital sign or another measure, and not for `role`."""
    if role not in REFERENCE_ROLES or is_named(channel, ROLE_NAME[role]):
        return False
    if role in _ALSO_NAMED and is_named(channel, re.compile(_ALSO_NAMED[role])):
        return False
    return is_named(channel, OTHER_MEASURE) or is_named(channel, _OTHER_VITAL[REFERENCE_ROLES[role].vital])
