"""Read the names of manifolds, as Regina prints them and as people type them."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from .._support.checks import Pair, Whole, in_full, ordered, pair, shown, whole
from .._support.limits import LimitError
from ..algebra.monodromy import Monodromy
from ..algebra.notation import AmbiguousInputError, parse_integer, read_digits, tidy
from ..algebra.words import Matrix, product
from .families import brieskorn, spherical
from .graphs import Graph, as_graph
from .links import codes
from .links.pd_codes import from_pd
from .pieces import Bundle, Lens, Piece, PlumbingBuilder, Surgery, components
from .snappy.fillings import name_before_a_search, named_surgery, other_surgery
from .snappy.spelling import FILLED_NAME, LINK_NAME, other_name
from .surface_gluing import SurfaceGluing, parse_gluing


class Summand(NamedTuple):
    """A name that reads back, and what it stands for: several pieces for a split plumbing.

    Attributes:
        source: the oriented signature and the fillings of SnapPy's object, if it was one with no
            name. Its ``name`` is then that of whichever surgery we found for it.
    """

    name: str
    pieces: tuple[Piece, ...]
    source: tuple[str, list[Pair]] | None = None

    def mirrored(self) -> Summand:
        name = self.name[1:] if self.name.startswith("-") else f"-{self.name}"
        return Summand(name, tuple(piece.mirrored() for piece in self.pieces), self.source)

    def without_snappy(self) -> str:
        """A name that can be read with no tables."""
        first = self.pieces[0]
        if isinstance(first, Surgery) and "Surgery" not in self.name:
            return surgery(first).name
        return self.name


class _Seifert(NamedTuple):
    """Regina's description of a Seifert piece. A negative genus counts cross-caps."""

    fibres: list[Pair]
    genus: int
    punctures: int = 0

    def __str__(self) -> str:
        base = {known: name for name, known in _BASES.items()}.get(self[1:])
        if base is None:
            base = f"{'Non-or' if self.genus < 0 else 'Or'}, g={in_full(abs(self.genus))}"
            if self.punctures:
                base += f" + {self.punctures} {'punctures' if self.punctures > 1 else 'puncture'}"
        if self.genus < 0:
            base += "/n2"
        if not self.fibres:
            return f"{base} x~ S1" if self.genus < 0 else f"{base} x S1"
        return f"SFS [{base}: {' '.join(f'({_listed(fibre)})' for fibre in self.fibres)}]"


_BASES = {
    "S2": (0, 0),
    "T": (1, 0),
    "RP2": (-1, 0),
    "KB": (-2, 0),
    "D": (0, 1),
    "A": (0, 2),
    "M": (-1, 1),
}
_LENSES = {"S3": (1, 0), "RP3": (2, 1), "S2 x S1": (0, 1)}
_FLIP: Matrix = (1, 0, 0, -1)

# These read a name in upper case and without its spaces.
_PIECE = r"SFS\[[^\[\]]*\]|[^\[\]X]*X~?S1"
_MATRIX = r"\[([^\[\]|]*\|[^\[\]|]*)\]"
_GRAPH = re.compile(rf"({_PIECE})U/M({_PIECE})(?:U/N({_PIECE}))?,M={_MATRIX}(?:,N={_MATRIX})?")
_LOOP = re.compile(rf"({_PIECE})/{_MATRIX}")
_BASE = re.compile(
    r"(?:(S2|T|RP2|KB|D|A|M)|(OR|NON-OR),G=(\d+)(?:\+(\d+)PUNCTURES?)?)(?:/([ON]\d))?"
)
_SURGERY = re.compile(r"SURGERY\((.*),\[([^\[\]]*)\]\)")
_CUSPED = rf"(?i:{LINK_NAME}|K\d+_\d+)"  # SnapPy's names that could be taken for numbers or words
_THREE_TORI = ("T3", "T2XS1", "S1XT2", "S1XT", "S1XS1XS1")
_HYPERBOLIC = re.compile(r"HYP_|WEEKS|SEIFERT-?WEBER")
_BOUNDED = re.compile(r"B3$|B2X|.*HANDLEBODY|.*COMPLEMENT|GIESEKING")
_LIKE_A_NAME = re.compile(
    r"-?(?:SFS|L\(.*,|S3|RP\^?[23]|S\^?[12]X|S\^3/|Σ|SIGMA|PLUMBING|SURGERY|KB|(?:NON-)?OR,|T/O|T3$"
    rf"|[DAM](?:/N\d)?X|TXI/.*[RLST]|{_HYPERBOLIC.pattern}|{_BOUNDED.pattern}|[MSVT]\d{{3,5}}\b|O\d+_\d"
    rf"|(?:{_CUSPED})\(|T\(-?\d+,|DT[:\[]|BRAID|BUNDLE\(|SPLITTING\(|[ON](?:TET|OCT|CUBE|DODE|ICO))"
    r"|-(?:TX|B[-+ON][-+]|[ST]\^3$)|.+#"
)


def looks_like_a_name(text: str) -> bool:
    """Whether text that is no monodromy was meant as a manifold."""
    name = _squeezed(text)
    if starts_like_a_name(text) or is_filled(name) or re.fullmatch(_CUSPED, name):
        return True
    if other_name(tidy(text).lstrip("- ")):
        return True
    if re.match(r"[(\[{]*[-+.\d]|B[-+ON][-+]|TXI|(?:\w+\.)?(?:ARRAY|TENSOR|MATRIX)", name):
        return False  # a matrix, or a name that stands for one
    letters = re.findall(r"[^\W\d_]", name)
    foreign = [letter for letter in letters if letter not in "STRLI"]
    has_arguments = re.search(r"[^\^*(\[{][(\[{]+-?\d", name) is not None
    return has_arguments or 2 * len(foreign) > len(letters) or len(set(foreign)) > 2


def starts_like_a_name(text: str) -> bool:
    name = _squeezed(text)
    return bool(_LIKE_A_NAME.match(name)) or name.lstrip("-").replace("^", "") in _THREE_TORI


def could_also_be_a_name(text: str) -> bool:
    """A quick test of text that is a monodromy."""
    return bool(re.match(r"TX|B[-+ON][-+]|[ST]\^3$", _squeezed(text)))


def parse(text: str) -> tuple[Summand, ...]:
    """The summands. A minus belongs to the summand that it stands before."""
    return _parsed(text, allow_both_directions=False)


def parse_printed(text: str) -> tuple[Summand, ...]:
    """As :func:`parse`, but also a plumbing as earlier releases printed and pickled it.

    There, an edge in both directions is a double edge. Only that exact spelling is accepted.
    """
    summands = _parsed(text, allow_both_directions=True)
    if "PLUMBING" in text.upper() and text != " # ".join(summand.name for summand in summands):
        return parse(text)
    return summands


@lru_cache(maxsize=256)
def _parsed(text: str, allow_both_directions: bool) -> tuple[Summand, ...]:
    summands = []
    for part in _without_tex(text).split("#"):
        signs, name = re.fullmatch(r"([-\s]*)(.*)", part, re.DOTALL).groups()  # type: ignore[union-attr]
        try:
            summand = _summand(name, allow_both_directions)
        except (ValueError, TypeError) as error:
            if isinstance(error, LimitError | ImportError):
                raise
            kind = AmbiguousInputError if isinstance(error, AmbiguousInputError) else ValueError
            raise kind(f"manifold {shown(text)}: {error}") from None
        summands.append(summand.mirrored() if signs.count("-") % 2 else summand)
    return tuple(summands)


def lens(p: int, q: int) -> Summand:
    if math.gcd(p, q) != 1:
        raise ValueError(
            f"a lens space L(p,q) needs coprime p and q; got {shown(p)} and {shown(q)}"
        )
    name = {known: name for name, known in _LENSES.items()}.get((p, q), f"L({_listed((p, q))})")
    return Summand(name, (Lens(p, q),))


def bundle(g: Monodromy) -> Summand:
    try:
        entries = _written_matrix(g._entries)
    except LimitError:
        entries = g.word
    return Summand(f"T x I / {entries}", (Bundle(g),))


def seifert(fibres: Iterable[Iterable[Whole]], genus: int) -> Summand:
    return _graph([_Seifert(_checked(fibres), genus)], [])


def plumbing(graph: Graph) -> Summand:
    return Summand(str(graph), tuple(components(*graph)) or (Lens(1, 0),))


def surgery(piece: Surgery) -> Summand:
    slopes = ",".join(map(codes.written_slope, piece.slopes))
    return Summand(f"Surgery({codes.written_code(piece.diagram)}, [{slopes}])", (piece,))


def make_gluing_summand(piece: SurfaceGluing) -> Summand:
    if piece.mapping_class._surface.has_puncture:
        raise ValueError(
            f"{piece.mapping_class.surface} has a puncture, so the manifold is not closed; "
            "turaev_viro takes the mapping torus, which has a cusp"
        )
    return Summand(str(piece), (piece,))


def is_filled(name: str) -> bool:
    """Whether it is one of SnapPy's names with a slope. Without one, b++RL is a closed bundle."""
    match = FILLED_NAME.fullmatch(name.lstrip("-"))
    return match is not None and re.search("[1-9]", match[2]) is not None


def needing_a_search(text: str) -> str | None:
    """The name as it will print, if it is one of SnapPy's whose link must be looked for."""
    name = _squeezed(text)
    match = FILLED_NAME.fullmatch(name.removeprefix("-"))
    found = match and is_filled(name) and name_before_a_search(*match.groups())
    if not found:
        return None
    return f"-{found}" if name.startswith("-") else found


def _summand(text: str, allow_both_directions: bool) -> Summand:
    if gluing := parse_gluing(text):
        return make_gluing_summand(gluing)
    name = _squeezed(text)
    plain = {"S1XS2": "S2XS1"}.get(name.replace("^", ""), name.replace("^", ""))
    if known := {_squeezed(key): value for key, value in _LENSES.items()}.get(plain):
        return lens(*known)
    if match := re.fullmatch(r"L\(([^,;]*)[,;]([^,;]*)\)", name):
        return lens(*map(parse_integer, match.groups()))
    if match := re.fullmatch(r"TXI/(.*[RLST].*)", name):
        return bundle(Monodromy(match[1]))
    if plain in _THREE_TORI or (re.match(r"TX(?:I|S1$)|B[-+ON][-+]", name) and not is_filled(name)):
        return bundle(Monodromy("I" if plain in _THREE_TORI else text))
    if match := re.fullmatch(r"(?:Σ|SIGMA)\((.*)\)", name):
        powers = [whole(parse_integer(x), "each power of Σ", least=1) for x in match[1].split(",")]
        if len(powers) < 3:
            raise ValueError("a Brieskorn manifold needs at least three powers")
        return Summand(f"Sigma({_listed(powers)})", seifert(*brieskorn(powers)).pieces)
    if match := re.fullmatch(r"S3/(Q|D|P'|P)_?(\d+)(?:XZ_?(\d+))?", plain.replace("′", "'")):
        if not (fibres := spherical(match[1], read_digits(match[2]), read_digits(match[3] or "1"))):
            raise ValueError("no group of that name acts freely on the sphere")
        factor = f" x Z{match[3]}" if match[3] else ""
        return Summand(f"S3/{match[1]}{match[2]}{factor}", seifert(fibres, 0).pieces)
    if name.startswith("PLUMBING"):
        graph = _written_graph(name.removeprefix("PLUMBING"))
        if not allow_both_directions:
            graph.require_one_direction()
        return plumbing(graph)
    if name.startswith("SURGERY"):
        if not (match := _SURGERY.fullmatch(name)):
            raise ValueError("write it as Surgery(PD code, [slopes])")
        diagram = from_pd(match[1])
        return surgery(Surgery(diagram, codes.as_slopes(match[2].split(","), diagram)))
    if match := FILLED_NAME.fullmatch(name):
        snappy_name, piece = named_surgery(*match.groups())
        return Summand(snappy_name, (piece,))
    if other := other_name(text):
        snappy_name, piece = other_surgery(*other)
        return Summand(snappy_name, (piece,))
    if _HYPERBOLIC.match(name):
        raise ValueError(
            "this name of a hyperbolic manifold does not tell us how to build it; give SnapPy's "
            "name, such as m003(-3,1) for the Weeks manifold"
        )
    if _BOUNDED.match(name):
        raise ValueError("it has a boundary, and we need a closed manifold")
    if match := _GRAPH.fullmatch(name):
        pieces, matrices = (
            list(filter(None, part)) for part in (match.groups()[:3], match.groups()[3:])
        )
        if len(pieces) == len(matrices) + 1:
            return _graph(list(map(_piece, pieces)), list(map(_matrix, matrices)))
    elif match := _LOOP.fullmatch(name):
        return _graph([_piece(match[1])], [_matrix(match[2])])
    elif re.fullmatch(_PIECE, name):
        return _graph([_piece(name)], [])
    raise ValueError(
        "we do not know this name; try one like L(8,3), Sigma(2,3,7), m003(-3,1), "
        "SFS [S2: (2,1) (3,1) (5,-4)] or T x I / [ 2,1 | 1,1 ], or a word such as RL (in Python, "
        "Manifold.bundle)"
    )


def _written_graph(text: str) -> Graph:
    lists = re.sub(r",(?=\])", "", text.replace("(", "[").replace(")", "]").replace("NONE", "null"))
    try:
        weights, *others = json.loads(lists, parse_int=read_digits)
        edges, genera = others + [None] * (2 - len(others))
    except ValueError, TypeError, RecursionError:
        raise ValueError("write it as Plumbing([weights], [edges], [genera])") from None
    return as_graph(weights, edges, genera)


def _piece(name: str) -> _Seifert:
    if name.startswith("SFS["):
        base, _, listed = name[4:-1].partition(":")
    else:
        base, listed = re.sub("X~?S1$", "", name), ""
    if "_" in base or "REFLECTOR" in base:
        raise ValueError("its base has a reflector boundary, so it is non-orientable")
    if not (match := _BASE.fullmatch(base.replace("^", ""))):
        raise ValueError(f"we do not know the base {shown(base)}")
    genus, punctures = _BASES.get(match[1]) or (
        read_digits(match[3]) * (1 if match[2] == "OR" else -1),
        int(match[4] or 0),
    )
    kind = (match[5] or ("N1" if genus < 0 else "O1")).lower()
    if "~" in name and genus >= 0:
        kind = "o2"
    if kind != ("n2" if genus < 0 else "o1"):
        raise ValueError(f"it is non-orientable (class {kind}), and we need an oriented manifold")
    if not re.fullmatch(r"(?:\([^(),]+,[^(),]+\),?)*", listed):
        raise ValueError(f"each fibre is a pair such as (2,1); got {shown(listed)}")
    fibres = [tuple(map(parse_integer, x)) for x in re.findall(r"\(([^(),]+),([^(),]+)\)", listed)]
    return _Seifert(_checked(fibres), genus, punctures)


def _graph(pieces: list[_Seifert], matrices: list[Matrix]) -> Summand:
    """Pieces in a row, or one piece that is glued to itself."""
    is_loop, last = len(matrices) == len(pieces), len(pieces) - 1
    glued = [2] * len(pieces)  # how many tori each is glued along
    if not is_loop:
        glued[0] -= 1
        glued[last] -= 1
    for piece, needed in zip(pieces, glued, strict=True):
        if piece.punctures > needed:
            raise ValueError("it has a boundary, and we need a closed manifold")
        if piece.punctures < needed:
            raise ValueError(f"{piece} has too few boundary tori to be glued in this way")
    builder, sign = PlumbingBuilder(), 1
    centre = builder.seifert(*pieces[0][:2])
    for piece, matrix in zip(pieces[not is_loop :], matrices, strict=True):
        # The first piece gives the orientation. Mirroring a piece negates its β and its o.
        a, b, c, d = matrix = matrix if sign > 0 else product(matrix, _FLIP)
        sign = b * c - a * d
        if is_loop and sign < 0:
            raise ValueError("its matrix has determinant 1, so it is non-orientable")
        fibres = [(alpha, sign * beta) for alpha, beta in piece.fibres]
        start = centre
        centre = centre if is_loop else builder.seifert(fibres, piece.genus)
        builder.glue(start, centre, matrix if sign > 0 else product(_FLIP, matrix))
    written = list(map(_written_matrix, matrices))
    name = str(pieces[0]) + "".join(f" U/{x} {y}" for x, y in zip("mn", pieces[1:], strict=False))
    name += (
        f" / {written[0]}"
        if is_loop
        else "".join(f", {x} = {y}" for x, y in zip("mn", written, strict=False))
    )
    return Summand(name, (builder.finish(),))


def _checked(fibres: Iterable[Iterable[Whole]]) -> list[Pair]:
    pairs = [pair(fibre, "a fibre") for fibre in ordered(fibres, "fibres", "a list of pairs")]
    for alpha, beta in pairs:
        if not alpha or math.gcd(alpha, beta) != 1:
            raise ValueError(
                f"a fibre needs coprime α and β, and α not 0; got {shown((alpha, beta))}"
            )
    return pairs


def _matrix(text: str) -> Matrix:
    entries = [parse_integer(x) for x in re.split("[,|]", text)]
    if len(entries) != 4 or abs(entries[0] * entries[3] - entries[1] * entries[2]) != 1:
        raise ValueError(f"a gluing matrix is 2 x 2 with determinant ±1; got {shown(text)}")
    return entries[0], entries[1], entries[2], entries[3]


def _without_tex(text: str) -> str:
    """A name as a paper's source has it, such as $L_{8,3} \\# \\mathbb{RP}^{3}$, in plain text."""
    text = re.sub(r"\\(?:math\w+|text\w*|operatorname)\s*\{([^{}]*)\}", r"\1", text)
    text = re.sub(r"\$|\\[,;! ]|\\left|\\right|\\(?=Sigma|#)", "", text).replace("\\times", "x")
    text = re.sub(r"(L|Sigma|Σ)_\s*\{([^{}]*,[^{}]*)\}", r"\1(\2)", text)
    return re.sub(
        r"(?:([_^])|\*\*)\s*(?:\{\s*(\d+)\s*\}|\((\d+)\)|(\d+))", _plain_script, tidy(text)
    )


def _plain_script(match: re.Match[str]) -> str:
    return (match[1] or "^") + (match[2] or match[3] or match[4])


def _squeezed(text: str) -> str:
    apart = re.sub(r"(?<=\d)\s+(?=[-+]?\d)", ",", _without_tex(text))  # "2 1" must not become 21
    return "".join(apart.split()).upper()


def _listed(numbers: Sequence[int]) -> str:
    return ",".join(map(in_full, numbers))


def _written_matrix(matrix: Matrix) -> str:
    return f"[ {_listed(matrix[:2])} | {_listed(matrix[2:])} ]"
