"""The source avoids what another compiler lacks, and what can hang the child of a fork."""

import re
from pathlib import Path

import pytest

import subrayleigh as sr

CPP = sorted((Path(__file__).parents[1] / "cpp").rglob("*.[ch]pp"))
PYTHON = sorted(Path(sr.__file__).parent.rglob("*.py"))

#: Each has a pattern, and a line that must match it. Variable-length arrays and designated
#: initialisers are left to -Wpedantic.
UNPORTABLE = {
    "POSIX's constants": (r"\bM_(PI|E|LN|LOG|SQRT|[12]_)", "2 * M_PI"),
    "GNU's extensions": (
        r"__builtin_|__attribute__|\[\[gnu::|__restrict__|__int128|__PRETTY_",
        "__builtin_expect(x, 0)",
    ),
    "POSIX's types": (r"(?<!::)\b(ssize_t|uint|ulong)\b", "ssize_t n;"),
    "POSIX's functions": (r"(?<![\w.>])(sincos|exp10|lgamma_r|alloca|[jy][01n])\(", "= ::j1(x);"),
    "POSIX's headers": (r"<(unistd\.h|sys/|bits/)", "#include <unistd.h>"),
    "operators as words": (r"\b(and|or|not|xor)\b", "if (a and b)"),
    "OpenMP beyond 2.0": (
        r"pragma omp.*\b(simd|collapse|task|atomic \w+|reduction\(m(in|ax))",
        "#pragma omp for collapse(2)",
    ),
    "special functions that libc++ lacks": (
        r"std::(cyl_|sph_|assoc_|legendre|hermite|laguerre)",
        "std::cyl_bessel_j(1, x)",
    ),
}
LOCAL_STATIC = r"^ +static (?!constexpr|thread_local)[^(=]* [&*]?\w+( = |\{|;|\([^ ]+\);)"


def lines_with(pattern, paths):
    """The lines of code that match, outside strings and C++'s comments."""
    assert paths
    return [
        f"{path.name}: {line.strip()}"
        for path in paths
        for line in re.sub(r'".*?"|//.*|/\*.*?\*/', "", path.read_text("utf-8")).splitlines()
        if re.search(pattern, line)
    ]


@pytest.mark.parametrize("kind", UNPORTABLE)
def test_the_core_avoids_what_other_compilers_lack(kind):
    pattern, example = UNPORTABLE[kind]
    assert re.search(pattern, example)
    # It picks each platform's own name for the Bessel functions.
    assert lines_with(pattern, [path for path in CPP if path.name != "bessel.cpp"]) == []


def test_python_has_no_lock_that_a_fork_could_leave_held():
    locks = r"(@functools\.|functools import .*)cached_property|threading(\.| import .*)\bR?Lock"
    found = lines_with(locks, [path for path in PYTHON if path.name != "_forks.py"])
    assert found == [], "Use those of _common/_forks.py."


def test_the_core_has_no_lock_that_a_fork_could_leave_held():
    assert re.search(LOCAL_STATIC, "  static const Rule rule = gauss_legendre(7);")
    # A child drops the leader, and its mutex with it.
    paths = [path for path in CPP if path.name not in ("once.hpp", "leader.cpp")]
    found = lines_with(rf"{LOCAL_STATIC}|std::\w*mutex|call_once|omp critical", paths)
    assert found == [], "Use numerics/once.hpp or numerics/lazy.hpp."
