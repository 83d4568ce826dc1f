"""Users' text for LaTeX: printed as it is, with no package, and with an estimate of its width."""

import functools
import re
import unicodedata
from pathlib import Path

import matplotlib
from matplotlib.font_manager import get_font

from covbench.plotting._style import rewritten

_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    # After a line's end these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "\xa0": "~"},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SYMBOLS = dict(
    zip(
        "×±≤≥≠≈∞·†‡√",
        ["times", "pm", "le", "ge", "ne", "approx", "infty", "cdot", "dagger", "ddagger", "surd"],
        strict=True,
    )
)
_SYMBOLS |= {letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") for letter in _GREEK}
_SPECIAL |= {each: f"$\\{name.capitalize() if each.isupper() else name}$" for each, name in _SYMBOLS.items()}
_SPECIAL |= {"−": "$-$", "²": "$^2$", "³": "$^3$"} | {digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
# The letters and the accents that every LaTeX has in its default font.
_LETTERS, _ACCENTS = "ßøØłŁæÆœŒ", [[accent] for accent in "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"]
OTHER_SCRIPT = r"\covbenchchar"
# XeLaTeX and LuaLaTeX print the character, given a font that has it. pdfLaTeX prints its number, and does not stop.
OTHER_SCRIPT_MACRO = rf"\providecommand{OTHER_SCRIPT}[2]{{\ifdefined\Uchar #1\else{{[U+#2]}}\fi}}"


def escaped(text: str, math: bool = False) -> str:
    """Return a text in a form that LaTeX prints as it is. With `math`, $...$ stays mathematics."""
    return rewritten(unicodedata.normalize("NFC", text), math, _in_words, _in_formula)


def width(text: str, math: bool = False) -> float:
    """Return an upper estimate of a text's width in Computer Modern, in em."""
    if math:  # a command comes to about one letter
        text = re.sub(r"[${}^_]", "", re.sub(r"\\[A-Za-z]+", "X", text))
    return sum(map(_width, text))


def broken(text: str, most: float, math: bool = False) -> list[str]:
    """Return a text as lines of at most this width: broken between words, else after an underscore, else anywhere."""
    formulas = r"\$[^$]+\$|" * math
    lines = [""]
    for word in re.findall(rf"(?:{formulas}\S)+\s*", text):
        pieces = [word]
        for pattern in (rf"(?:{formulas}[^_])*_|.+", rf"{formulas}."):
            pieces = [
                part
                for each in pieces
                for part in (re.findall(pattern, each) if width(each.strip(), math) > most else [each])
            ]
        for piece in pieces:
            if lines[-1] and width((lines[-1] + piece).strip(), math) > most:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if not character.isprintable():
        return "{}" if character == "\0" else " "
    base, *accents = list(unicodedata.normalize("NFD", character))
    if character.isascii() or character in _LETTERS or (character < "ƀ" and base.isascii() and accents[:1] in _ACCENTS):
        return character
    return f"{OTHER_SCRIPT}{{{character}}}{{{ord(character):04X}}}"


def _in_words(text: str) -> str:
    return "".join(map(_character, re.sub("-(?=-)", "-\0", text)))


def _in_formula(text: str) -> str:
    return "".join(each if each.isascii() else rf"\mbox{{{_character(each)}}}" for each in text)


@functools.cache
def _width(character: str) -> float:
    if OTHER_SCRIPT in _character(character):
        return 5.0
    letter = unicodedata.normalize("NFD", character)[0]
    if not (letter.isascii() and (letter.isalnum() or letter in " .,:;!?'()[]-+=/*")):
        return 0.5 if character == "_" else 0.9
    font = get_font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "cmr10.ttf")))
    font.set_size(100, 72)
    # The smaller sizes of the font are cut a little wider.
    return 1.04 * font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100
