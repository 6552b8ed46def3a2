"""The words that names and remarks are understood by, in lower case and without accents.

No list can be complete. A word that stands where a unit would, and is not here, is refused or named in a warning.
"""

import contextlib
import functools
import re
import unicodedata
from typing import NamedTuple

from pinchwave.scenario import ScenarioError
from pinchwave.scenario.units import metres


class Unit(NamedTuple):
    """What a unit measures, and its size in metres, seconds or radians where it has one."""

    kind: str
    factor: float = 1.0


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_METRE = r"(?:met(?:er|re|ro|ri|r)[sn]?|метр\w*)"
# Units that are rare or differ in size from place to place, and electrical lengths. The scenario has to state them.
_UNREAD_LENGTHS = (
    r"nm sm mils? thou pulg po tum tuumaa? tommer? duim cal[ei] ells? furlongs? cubits? shaku cun 寸 尺"
    r" pieds? fuß фут\w* tenths hundredths thousandths steps schritten? pasos шаг(?:и|ов|ах) ticks"
    r" counts pulses px pixels? [dc]mm kx kd βx"
)
_UNITS = [
    (_any_of(words), Unit(kind, factor))
    for words, kind, factor in [
        (f"m м 米 公尺 メートル 미터 {_METRE}", "length", 1.0),
        (f"km км kilo{_METRE}", "length", 1e3),
        (f"dm дм 分米 de[cz]i{_METRE}", "length", 0.1),
        (f"cms? см 厘米 公分 センチメートル センチ 센티미터 (?:[cszk]enti|santi|санти){_METRE}", "length", 1e-2),
        (f"mms? мм 毫米 公厘 ミリメートル ミリ 밀리미터 (?:mill?i|милли){_METRE}", "length", 1e-3),
        (f"um μm мкм 微米 microns? mi[ck]ro{_METRE}", "length", 1e-6),
        (
            r"in inch inches zoll pouces? pulgadas? polegadas? pollici дюим\w* 英寸 英吋 吋 インチ 인치",
            "length",
            0.0254,
        ),
        ("ft foot feet", "length", 0.3048),
        ("yds? yards?", "length", 0.9144),
        (r"lambdas? lam λ\w? wl wavelengths? wellenlangen? wavelen 波长 波長 파장", "wavelength", 1.0),
        ("s secs? seconds? sekunden?", "time", 1.0),
        ("ms milliseconds?", "time", 1e-3),
        ("us μs microseconds?", "time", 1e-6),
        ("ns nanoseconds?", "time", 1e-9),
        ("min minutes?", "time", 60.0),
        ("[kmgt]?hz [кмг]?гц", "frequency", 1.0),
        ("db дб de[cz]ibels? 分贝 デシベル logmag", "db", 1.0),
        ("lin linear lineal lineaire linmag", "linear", 1.0),
        (r"degs? degrees? degres? grad grados gradi graus град\w* 度", "deg", 0.017453292519943295),
        (r"rads? radian\w* рад радиан\w* 弧度 ラジアン", "rad", 1.0),
        ("db[a-zμ]{1,2} [mμunk][vw] volts? watts? ohms? ω percent mrad gon milli micro", "other", 1.0),
        (_UNREAD_LENGTHS, "unread length", 1.0),
    ]
]
POSITION = _any_of(
    r"x pos posi[ctz]\w+ dist distan\w+ loc locations? offset displacement coord\w* abstand entfernung ort weg"
    r" afstand позици\w+ положени\w+ расстояни\w+ координат\w* 位置 距离 距離 坐标 座標 위치"
)
X_NAME = _any_of("x?pos(?:ition)?s? xs? dist(?:ances?)?")  # those that mark a variable as the positions
FREQUENCY = _any_of(r"fre[qck]\w* stimulus частота 频率 周波数")
TIME = _any_of("time zeit temps tiempo delay время 时间")
UNIT = _any_of(r"units? einheit(?:en)? unites? unidad\w* unita единиц\w* 单位 単位 單位 단위")
# Words that qualify a name and say nothing of its scale.
PLAIN = _any_of(
    "all are is given the an? of on at to from along and der des dem vom von entlang du de la le sur del en"
    " pinch(?:es|ing)? pa ant antennas? antennen? probe tx rx user ue port element sites? slider stage feed guide"
    " waveguide wg wellenleiter axis achse track rail values? vals? data meas measured sim simulated actual true"
    " nominal abs absolute rel relative ref raw cal calibrated mean avg opt optimal best vec vector list array grid"
    " points? left right top bottom upper lower front back cent(?:er|re) los nlos pol co cross h ch chan channel"
    " coeffs? coefficients? complex part parte partie teil norm normali[sz]ed unitless dimensionless au arb u si p n"
    " pin length arc path world global local room lab scan sample samples index band"
    " new old final initial sorted interp uniform candidates? hat est target readback source wall corridor office hall"
    " antenas? sionna hfss cst comsol vna toutes les sont las los estan все в даны измерения 所有 均以 以 为 计 は です"
)
HARMLESS = _any_of(rf"{PLAIN.pattern} {POSITION.pattern} {X_NAME.pattern} \d+ [a-z] arr cand.* pts")  # in a variable
NOT_LENGTH = _any_of(f"{FREQUENCY.pattern} {TIME.pattern} lamda norm.* f t tau idx index indices pixels? pct")
ARBITRARY = _any_of(r"norm\w* au arb u")  # normalised or arbitrary units
POWER = _any_of("power pwr leistung puissance potencia мощност 功率 電力")  # whose linear value is a square
NOT_GAIN = _any_of("db[a-z]+ power pow pwr loss pl pathloss att attenuation")  # a variable's level, as H_dBm
NOT_LINEAR = _any_of(r"db\w* de[cz]ibels? log\w* squared? power")
ROW_NUMBERS = ("index", "idx", "unnamed: 0")  # the names of a column that only counts the rows
_PARTS = {
    "re": _any_of(
        r"re r i real realteil realpart reale? reaal\w* reel\w* inphase"
        r" 实部 實部 実部 実数部? 실수부? деиств\w* веществ\w*"
    ),
    "im": _any_of(r"im q imag\w* immag\w* quad quadratur\w* [虚虛]部 虚数部? 허수부? мним\w*"),
    "mag": _any_of(r"mag magn\w+ abs amp ampl\w* betrag mod modul\w* 幅度 幅值 振幅 амплитуда модуль"),
    "phase": _any_of(
        "ph pha phases? dephasage fase faza angle ang angulo arg argument theta phi φ θ winkel 相位 位相 фаза"
    ),
    "loss": _any_of(
        r"\w*loss pl il att atten\w* atenua\w+ \w*dampfung verlust pertes? affaiblissement затухание потери 损耗"
    ),
}
# Chinese, Japanese and Korean join words without spaces, so these are looked for within a run of their script.
# 尺寸 (size) and 尺度 (scale) are kept whole, since they only contain a unit.
_SOUGHT = [POSITION, UNIT, *(pattern for pattern, unit in _UNITS if "length" in unit.kind)]
_UNSPACED = [word for pattern in _SOUGHT for word in pattern.pattern.split("|") if word[0] >= "\u3000"]
_JOINED = re.compile(f"(尺寸|尺度|{'|'.join(sorted(_UNSPACED, key=len, reverse=True))})")
_RUN_ON = re.compile(rf"({POSITION.pattern})([cm]m)|({X_NAME.pattern})([kcmuμ]m|inch|ft|lambda)")
_BAND = re.compile(r"(?i)([mc]m|millimet\w\w)[-_ ]?(waves?|wellen?)(?![a-z])|毫米波|ミリ波|밀리미터파")  # no unit
_LONGEST_WORD = 30  # letters in a name with its unit run on, which bounds the search for the joint


@functools.lru_cache(4096)
def unit_named(word: str) -> Unit | None:
    """The unit that a word names, in any case and with any accents."""
    folded = fold(word.lower()).strip()
    return next((unit for pattern, unit in _UNITS if pattern.fullmatch(folded)), None)


def metres_per(unit: str) -> float:
    """The size of a unit of length, or of a step such as "2.5 mm", or a refusal.

    >>> metres_per("mm"), metres_per("2.5 mm")
    (0.001, 0.0025)
    """
    if (known := unit_named(unit)) and known.kind == "length":
        return known.factor
    with contextlib.suppress(ValueError):
        if (step := metres(unit)) > 0:
            return step
    raise ScenarioError(f'the unit {unit!r:.40} is not understood here; give m, cm, mm, in, or a length as in "2.5 mm"')


def length_names(units: list[float | None]) -> str:
    """Units of length, for the line that says how a table was read."""
    names = {None: "m (no unit is stated)", 1.0: "m", 1e-2: "cm", 1e-3: "mm", 1e-6: "μm", 0.0254: "inches"}
    return " and ".join(names.get(unit) or f"units of {unit:g} m" for unit in dict.fromkeys(units))


def fold(text: str) -> str:
    """Text in lower case, without accents, and with the words of camelCase apart."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°").replace("°", " deg ").replace("″", " inch "))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    text = _BAND.sub(" band ", text)
    text = re.sub(r"(?i)longitud(es)? de onda|longueurs? d.onde|длин\w* волн\w*", "wavelengths", text)
    text = text.translate(str.maketrans("【】〔〕", "[][]"))
    text = re.sub(r"dB|[kMGT]Hz|(?<![A-Za-z])[mμunk][VW]\b", lambda unit: " " + unit[0].lower(), text)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text).lower()


def words(text: str) -> list[str]:
    """The words and the whole numbers in a name.

    >>> words("Imaginärteil_S21"), words("posCm")
    (['imaginarteil', 's', '21'], ['pos', 'cm'])
    """
    return re.findall(r"[a-zα-ω]+|[^\W\d_a-zα-ω]+|\d+", fold(text))


def pieces(text: str) -> list[str]:
    """The words, with a name and a unit that are run together set apart.

    >>> pieces("xcm"), pieces("位置以厘米计")
    (['x', 'cm'], ['位置', '以', '厘米', '计'])
    """
    return [piece for word in words(text) for piece in _unglued(word)]


def _unglued(word: str) -> list[str]:
    if word[0] >= "\u3000":
        return list(filter(None, _JOINED.split(word)))
    if run_on := _RUN_ON.fullmatch(word):  # `positionmm` would pass for one of the endings that POSITION allows
        return list(filter(None, run_on.groups()))
    if is_plain(word) or unit_named(word) or len(word) > _LONGEST_WORD:
        return [word]
    return next(([word[:n], word[n:]] for n in range(1, len(word)) if _is_joint(word[:n], word[n:])), [word])


def _is_joint(first: str, second: str) -> bool:
    if second in ("cm", "mm") or (POSITION.fullmatch(first) and unit_named(second)):
        return True
    return bool(min(len(first), len(second)) > 2 and unit_named(first) and POSITION.fullmatch(second))


def is_plain(word: str) -> bool:
    """Whether a word is known, and says nothing of a scale."""
    return any(pattern.fullmatch(word) for pattern in (PLAIN, POSITION, UNIT, TIME))


def known_words(text: str) -> int:
    """How many words beyond ASCII are known. That tells the code page in which a header was saved."""
    found = [word for word in pieces(text) if len(word) > 1 and not word.isascii()]
    return sum(bool(is_plain(w) or unit_named(w) or part_named(w)) for w in found)


def part_named(word: str) -> str | None:
    """The part of a coefficient that a word names: a key of `_PARTS`."""
    return next((part for part, pattern in _PARTS.items() if pattern.fullmatch(word)), None)


def kind_named(word: str) -> str | None:
    """What the unit that a word names measures."""
    return unit.kind if (unit := unit_named(word)) else None


def speaks_of(pattern: re.Pattern[str], text: str) -> bool:
    """Whether any word of a text is one of `pattern`, such as `UNIT`."""
    return any(map(pattern.fullmatch, words(text)))
