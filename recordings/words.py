"""The words by which columns, files and folders are understood."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from itertools import pairwise
from statistics import mean, median
from typing import Literal

Kind = Literal["accel", "linear", "gravity", "gyro", "pressure"]
"""What a group of columns measures. Linear acceleration is acceleration less gravity."""


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


ACCELERATION = word_set(
    "acc accel accl acce accele acceleration accelerations accelerometer accelerometers acceleracion "
    "aceleracion beschleunigung xl 加速度 gforce force"
)
LINEAR = word_set("linear lin user free dynamic")
GRAVITY = word_set("gravity grav")
GYROSCOPE = word_set("gyro gyr gyros gyroscope gyroskop rotation rot angular ang omega 角速度")
PRESSURE = word_set("pressure press pres baro barometer druck luftdruck")
OTHER_SENSORS = word_set(
    "mag magn magnet magneto magnetic magnetometer compass quat quaternion euler angle orientation ori "
    "attitude pos position vel velocity speed gps location bias offset uncalibrated std mean var min max "
    "jerk delta dv dq metadata microphone light pedometer battery"
)
FILLER = word_set(
    "axis value values data total including with g rate motion reading field array list series col column"
)

SIDES = word_set("left right upper lower l r front")
BODY = word_set(
    "thigh shin shank tibia calf knee ankle foot shoe leg hip waist pelvis belt pocket back lumbar sacrum "
    "trunk torso chest sternum neck head shoulder arm forearm upperarm elbow wrist hand finger"
)
ACTIVITY = re.compile(
    r"(walk|run|runn|jog|jogg|sit|sitt|stand|ly|lay|sleep|rest|cycl|bik|driv|jump|climb|fall|swim|swimm|row|"
    r"squat|wav|shak|punch|danc|typ|eat|drink|writ|brush|clapp|skipp|box)(ing)|walk|run|jog|sit|stand|lie|"
    r"sleep|rest|cycle|bike|drive|jump|climb|fall|swim|squats?|wave|shake|punch|idle|still|stationary|"
    r"(up|down)?stairs|updown|circle|flex|swipe|tap|clap|wing|ring|slope|snake|tick|twist|flick|jab|hook|"
    r"uppercut|throw|kick|curls?|push|pull|nod|knock|zigzag|triangle|square|(push|pull|sit|chin)ups?|"
    r"lunges?|plank|bench|deadlift|burpees?|crunch(es)?|elliptical|forehand|backhand|serve|smash|supine|prone"
)
MANNERS = word_set(
    "slow fast brisk normal nordic treadmill indoor outdoor indoors outdoors inside outside uphill downhill "
    "long short not heavy medium light easy hard soft big small high low up down forward backward forwards "
    "backwards cw ccw clockwise counterclockwise single double good bad correct wrong press grass road sand "
    "gravel asphalt concrete carpet flat incline barefoot shoes phone watch smartphone smartwatch band "
    "iphone android pixel samsung"
)
GENERIC = word_set(
    "data raw log logs logger rec recording recordings export sample samples trial take session day test "
    "tests testing train training validation val valid file sensor sensors imu csv copy new final clean tidy "
    "part meta hz dataset set output out input in total week exp experiment clip rep segment window label "
    "ses motion"
)
WEARERS = sorted(
    word_set(
        "person volunteer patient wearer athlete player performer worker child animal cow dog horse sheep"
    )
)
# It may be glued to an activity, as in s01walk or WalkS1, or to further codes, as in S1A1T1.
SUBJECT = re.compile(
    r"(?:(?<![a-z0-9])|(?-i:(?<=[a-z]{3})(?=[SP])))"
    rf"(?:s|s[ae]|p|sub|subj|subject|user|participant|proband|id|{'|'.join(WEARERS)})[-_ =]?\d{{1,4}}"
    rf"(?=[a-z]\d|{ACTIVITY.pattern}|(?![a-z\d]))",
    re.I,
)
LABEL_FILES = word_set("label labels y targets annotations")
"""Words in the name of a file, a sheet or an array that holds labels."""
PREDICTED = word_set("predicted prediction pred detected estimated output")
SIDE_DATA = OTHER_SENSORS | word_set(
    "marker markers step steps stepcounter stepdetector count temp temperature humidity lux proximity hr "
    "heart heartrate rr ecg ppg emg eda accuracy status button rssi volt voltage flag note notes comment "
    "predicted prediction pred confidence filtered filt smoothed readme license licence info description "
    "demographics participants subjects model config settings age gender sex height weight activities "
    "weights offsets cal angles tilt heading"
)
"""Words for what lies beside acceleration in a table or a folder. Some also name activities."""
_UNUSED_SENSORS = word_set(
    "magnetometer magnetic mag magn magneto compass orientation ori quaternion quat euler attitude rotvec "
    "rotationvector uncalibrated stepcounter stepdetector pedometer gps ecg ppg emg"
)
_MOTION_SENSORS = word_set("gyro angular gravity grav linear") | ACCELERATION
# The start of a sensor's name in many languages and compounds: giroscopio, gyrodata, magfield.
_SENSOR_STEMS = {"gyro": "gyr|giros", "acc": "acc?eler|accdata", "mag": "magnet|magfield|magdata"}
_UNKNOWN_NAMES = 0.75  # the share of people whose names must be no known words


def words_of(text: str) -> list[str]:
    """Lower-case words and numbers: `thighAccX_2` gives thigh, acc, x and 2."""
    text = unicodedata.normalize("NFKC", text[:300])
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[\u3040-\u9fff])(?=[A-Za-z])", " ", text
    )
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def mentions(text: str, known: Container[str]) -> bool:
    """Whether any word of the text is among the known ones."""
    return any(word in known for word in words_of(text))


def stem(word: str) -> str:
    """The word without the number at its end."""
    return word.rstrip("0123456789")


def kind_of(words: list[str]) -> Kind | Literal["other"] | None:
    """The kind of sensor that the words name. "other" is one that is not read, and None is no sensor."""
    said = set(words)
    if said & GYROSCOPE and not said & {"vector", "matrix", "uncalibrated", "bias", *ACCELERATION}:
        return "gyro"
    if said & OTHER_SENSORS or said & GYROSCOPE:
        return "other"
    if said & GRAVITY:
        is_total, is_linear = said & {"including", "with"}, said & {"without", "no"}
        return "accel" if is_total else "linear" if is_linear else "gravity"
    if said & ACCELERATION:
        return "linear" if said & {"without", *LINEAR} else "accel"
    if said & {"linear", "lin"}:
        return "linear"
    return "pressure" if said & PRESSURE else None


def names_activity(text: str) -> bool:
    return any(map(ACTIVITY.fullmatch, words_of(text)))


def names_body(text: str) -> bool:
    return mentions(text, BODY)


def names_side_file(stem: str) -> bool:
    return (mentions(stem, SIDE_DATA) and not mentions(stem, ACCELERATION)) or names_calibration(stem)


def names_calibration(stem: str) -> bool:
    return mentions(stem, {"calibration", "calib"}) and not names_activity(stem)


def sensor_words(name: str) -> list[str]:
    """The words of a name, with one spelling for all the names of a sensor."""
    said = words_of(name)
    for sensor, stems in _SENSOR_STEMS.items():
        said = [sensor if re.match(stems, word) else word for word in said]
    return said


def sensor_in(names: Sequence[str]) -> Kind | None:
    """What plain x, y and z measure, going by the last name that says. None for a sensor that is not used.

    Names are mostly of activities and places, so only a sensor's unmistakable name counts.
    """
    for said in map(sensor_words, reversed(names)):
        if _UNUSED_SENSORS.intersection(said) or {"rotation", "vector"} <= set(said):
            return "accel" if ACCELERATION.intersection(said) else None
        sure = [word for word in said if word in _MOTION_SENSORS]
        sure += [a for a, b in pairwise(said) if a in ("with", "without", "no") and b in ("g", "gravity")]
        if kind := kind_of([w for w in sure if w not in GYROSCOPE or not ACCELERATION.intersection(sure)]):
            return None if kind == "other" else kind
    return "accel"


SENSOR_WORDS = ACCELERATION | LINEAR | GRAVITY | GYROSCOPE | PRESSURE
PATH_SENSORS = _MOTION_SENSORS | word_set("total uncalibrated gyr gyroscope velocity barometer pressure baro")
"""Words by which the files of one recording may differ."""


def may_be_person(name: str) -> bool:
    """Whether the name is neither a date nor has a word with a known meaning."""
    said, known = sensor_words(name), BODY | SIDES | MANNERS | GENERIC | PATH_SENSORS
    is_date = sum(map(str.isdigit, said)) > 2
    return not is_date and not any(word in known or ACTIVITY.fullmatch(word) for word in said)


def fit_as_people(pairs: set[tuple[str, str]]) -> int:
    """How well the first of each pair of names fits as a person, and the second as what they did.

    Some label must come with several unknown names. If most do, two rules give a point each: most of those
    names come with several labels, and some label is a known activity. If few do, one point is the most.
    """
    labels_of_each, people_of_each = (Counter(side) for side in zip(*pairs, strict=True))
    is_shared = all(people_of_each) and max(people_of_each.values()) > 1
    if not is_shared or mean(map(may_be_person, labels_of_each)) < _UNKNOWN_NAMES:
        return 0
    has_activity = len(pairs) > 2 and any(map(names_activity, people_of_each))
    if median(people_of_each.values()) == 1:
        return int(has_activity and max(labels_of_each.values()) > 1)
    return (median(labels_of_each.values()) > 1) + has_activity


def node_name(words: Iterable[str]) -> str:
    """A number joins the word before it, and gets one if it stands first."""
    node = "_".join(words)
    return re.sub(r"(?<=\D)_(?=\d)", "", f"sensor{node}" if node[:1].isdigit() else node)
