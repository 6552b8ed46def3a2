"""Parsing TOML and JSON, with the cause and the mend of each syntax error."""

import json
import re
import tomllib
import unicodedata
from typing import Any

from pinchwave.scenario import ScenarioError

_STRING = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'""")
_LONGEST_LINE = 2000  # characters that are searched for a cause; some patterns take quadratic time
_BEYOND_PARSER = "has brackets nested too deeply, or a number of thousands of digits; mend it"
_QUOTE = 'write text and numbers that have a unit in quotes, like "28 GHz"'
_FOREIGN_COMMENT = re.compile(r'^\s*(%|//|;|!)|[\d\]",]\s*;?\s*(%\s*\w|//)')
# Habits from MATLAB, Python and spreadsheets, as they look outside strings and comments. The first that fits is named.
_HABITS = (
    (r"^\s*```", "remove the lines of backticks, which were copied with the text"),
    (r";\s*$", "remove the semicolon at the end of the line"),
    (r"\[[^\]]*;", "rows are not parted by semicolons as in MATLAB; write [[9.7, 0, 0], [10.3, 0, 0]], with commas"),
    (r"\d\s*:\s*[-.\d]", 'a range needs quotes, like "10:5:30", and belongs in the sweep'),
    (r"(?<![\w.\]\"])\.\d", "a number needs a digit before its decimal point; write 0.005, not .005"),
    (r"[=:].*\d\.(?![\d.])", "a number needs a digit after its decimal point; write 4.0 or 4, not 4."),
    (r"[=:]\s*-?\d+,\d", "write a decimal point, not a comma"),
    (r"[\[,][^\]]*\d\s+[-+]?\d|\]\s*\[", "put commas between the items of a list, like [9.7, 0, 0]"),
    (r"[=:,\[]\s*[-+]?0\d", "remove the zeros before the number"),
    (r"(?i)[=:,\[]\s*[-+]?(nan|inf)", "write a finite number"),
    (r"[=:]\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=:]\s*(None|null)\b", "remove a key that has no value"),
    (r"(?i)lambda|λ", 'a length in wavelengths needs quotes, like "lambda/2"'),
    (r"[=:,\[]\s*\(", "write a list in square brackets, like [9.7, 0, 0]"),
    (r"[\d)]\s*[*/^]\s*[-\d(*]|\w\(", "formulas are not worked out; write the value, like 28e9"),
    (r"\d[dD][-+]?\d", "write an exponent with e, like 28e9"),
    (r"=\s*$", "the value is missing; add it, or remove the key"),
)


def parse_json(text: str) -> Any:
    """JSON in which no key is repeated."""
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 40, 0) : error.pos].rpartition("\n")[2] + text[error.pos :][:40].partition("\n")[0]
        if not text.strip():
            mend = "the file is empty, so write it again"
        elif re.search(r",\s*[\]}]$", text[: error.pos + 1]) or "trailing comma" in error.msg:
            mend = "remove the comma before the closing bracket"
        elif text[error.pos : error.pos + 1] == "'":
            mend = "JSON takes only double quotes"
        else:
            line = text.split("\n")[error.lineno - 1]
            mend = _mend(line if error.colno < _LONGEST_LINE else near, error.msg) or "mend it there"
        cause = f"line {error.lineno} is not valid JSON ({error.msg}) at `{near.strip()}`"
        raise ScenarioError(f"{cause}; {mend}") from None
    except ScenarioError:
        raise
    except (RecursionError, ValueError):
        raise ScenarioError(_BEYOND_PARSER) from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ScenarioError("is given twice; remove one", key)
        table[key] = value
    return table


def parse_toml(text: str) -> dict[str, Any]:
    """The keys of a TOML text."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip(" \t")
        if "overwrite" in str(error) or "twice" in str(error):
            mend = "give each key once, and write [[waveguide]] or [[user]] with double brackets for several"
        elif re.search("Unclosed|Unterminated|Illegal character '.n'", str(error)):
            mend = _mend(line, str(error)) or "close each bracket and quote, and part items by commas"
        else:
            mend = _mend(line, str(error)) or f"write key = value; {_QUOTE}"
        raise ScenarioError(f"not valid TOML: {error} in `{line:.80}`; {mend}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(_BEYOND_PARSER) from None


def _mend(line: str, complaint: str) -> str:
    """The cause and the mend for a line at which the parser made its `complaint`. Empty where none is known."""
    line = line[:_LONGEST_LINE]
    code = _STRING.sub('""', line).partition("#")[0]
    if "\\" in code or ("\\" in line and re.search("(?i)escape|hex value", complaint)):
        return "a backslash starts an escape in double quotes; write paths with / and in quotes"
    if _FOREIGN_COMMENT.search(code):
        return "a comment starts with # in TOML, and JSON has none"
    return _stray_character(code) or next((mend for pattern, mend in _HABITS if re.search(pattern, code)), "")


def _stray_character(code: str) -> str:
    """The mend for a character that a word processor or an input method put in the place of a plain one."""
    if re.search("[“”„‘’−–—]", code):
        return "replace curly quotes and long dashes by plain ones"
    for char in code:
        plain = {"、": ",", "。": ".", "【": "[", "】": "]", "،": ","}.get(char, unicodedata.normalize("NFKC", char))
        name = unicodedata.name(char, "character").lower().replace("fullwidth", "full-width")
        if unicodedata.category(char) == "Cf":
            return f"remove the invisible {name} (U+{ord(char):04X})"
        if unicodedata.category(char) == "No":
            return f"write the number in plain digits, without the {name} `{char}`"
        if plain != char and plain.isascii():
            return f"replace each {name} `{char}` (U+{ord(char):04X}) by a plain `{plain}`"
    return ""
