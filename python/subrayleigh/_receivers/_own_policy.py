"""Runs and stores a receiver that a user wrote."""

from __future__ import annotations

import ast
import contextlib
import copy
import os
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

from .. import _core
from .._common import _checks
from .._common._forks import cached_property
from .._inference._data._evidence import Evidence
from .._inference._data._records import Exposure, ModeCounts
from ._code_digest import attributes, code_digest, is_literal
from ._policy import Decide, Policy
from ._receiver import DECIDING, Receiver, Situation
from ._step import Step

#: A run with more steps is taken never to end. It then fails within a second or so.
MAX_STEPS = 10_000
#: Durations that are meant to add up to 1 may exceed it by their rounding.
_TIME_ROUNDING = 1e-9


class Identity(NamedTuple):
    """What a file keeps of a receiver. It holds no code, and reading it imports none."""

    name: str
    #: A literal dict of the attributes that are plain values.
    settings: str
    #: The digest of its class, of all its attributes, and of all that their code refers to.
    code: str


class OwnPolicy(Policy):
    """A user's receiver. One from a file has only its identity, until its class is found."""

    def __init__(self, receiver: Receiver | None, identity: Identity | None = None) -> None:
        if receiver is not None and type(receiver).steps is Receiver.steps:
            raise TypeError(
                f"receiver must define steps(self, setup, photons), got {type(receiver).__name__}, "
                "which does not. It is a generator that yields each Step."
            )
        self._receiver = receiver
        #: The process that it was pinned in, and the digest of what a pickle leaves behind.
        self._pinned: tuple[int, str] | None = None
        if identity is not None:
            self.identity = identity

    @cached_property
    def identity(self) -> Identity:
        """Fixed when it is first asked for."""
        receiver = self._live()
        self._pinned = os.getpid(), _imported_digest(receiver)
        return Identity(*_name_and_settings(receiver), code_digest(receiver))

    @classmethod
    def _rebuild(cls, **arguments: Any) -> OwnPolicy:
        identity = Identity(**{name: str(value) for name, value in arguments.items()})
        _settings(identity.settings)
        int(identity.code, 16)
        return cls(None, identity)

    def _arguments(self) -> dict[str, Any]:
        return self.identity._asdict()

    def __reduce__(self) -> Any:
        if self._receiver is None:
            return super().__reduce__()
        return OwnPolicy, (self._receiver, self.identity), {"_pinned": self._pinned}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnPolicy) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def __repr__(self) -> str:
        name, settings = _name_and_settings(self._receiver) if self._receiver else self.identity[:2]
        listed = (f"{key}={_checks.show(value)}" for key, value in _settings(settings).items())
        return f"{name}({', '.join(listed)})"

    def require_unchanged(self) -> None:
        """Raises in a worker that has imported other code under the receiver's name."""
        if self._pinned is None or self._pinned[0] == os.getpid() or self._pinned[1] in _CONFIRMED:
            return
        if _imported_digest(self._live()) != self._pinned[1]:
            raise RuntimeError(
                f"A worker has other code for {self!r}, or other values of its globals, than the "
                "sweep was started with. Restart the workers, and keep settings in attributes."
            )
        _CONFIRMED.add(self._pinned[1])

    def _start(self, evidence: Evidence, photons: float) -> Decide:
        return _Run(self, Situation(evidence, photons))

    def _plan(self) -> _core.Plan:
        raise TypeError(
            f"receiver must be a built-in one to be planned for, got {self!r}. Use simulate."
        )

    def _live(self) -> Receiver:
        if self._receiver is None:
            self._receiver = self._revived()
        return self._receiver

    def _revived(self) -> Receiver:
        """A new instance of whichever class that is defined by now has the stored code."""
        name, settings, code = self.identity
        for kind in _subclasses(Receiver):
            if kind.__name__ == name:
                with contextlib.suppress(TypeError, AttributeError):
                    receiver = object.__new__(kind)
                    for key, value in _settings(settings).items():
                        object.__setattr__(receiver, key, value)
                    if code_digest(receiver) == code:
                        return receiver
        raise ValueError(
            f"{self!r} comes from a file, which holds no code. Its class is not defined here, has "
            "changed, or has attributes that are not plain values. Import the class, or give a new "
            "Controller the receiver and record each of this run's exposures."
        )


#: The digests that this process has found its own imports to match.
_CONFIRMED: set[str] = set()


class _Run:
    """Drives the generator, and checks each step that it yields."""

    def __init__(self, policy: OwnPolicy, situation: Situation) -> None:
        self._policy, self._situation = policy, situation
        self._steps: Generator[Step, Any, None] | None = None
        self._step: Step | None = None
        self._count, self._time = 0, 0.0

    def __call__(self, record: Exposure | None) -> Step | None:
        if record is not None:
            self._account_for(record)
        token = DECIDING.set(self._situation)
        try:
            if self._steps is None:
                self._steps = self._generator()
            step = self._steps.send(record)
        except StopIteration:
            if not self._count:
                raise ValueError(f"{self._policy!r} must yield a Step, got none.") from None
            self._step = None
        else:
            self._step = self._checked(step)
        finally:
            DECIDING.reset(token)
        return self._step

    def _generator(self) -> Generator[Step, Any, None]:
        evidence, photons = self._situation
        steps = copy.copy(self._policy._live()).steps(evidence.setup, photons)
        if not isinstance(steps, Generator):
            raise TypeError(
                f"steps of {self._policy!r} must be a generator, got {_checks.show(steps)}. "
                "Write record = yield Step(...) for each exposure."
            )
        return steps

    def _account_for(self, record: Exposure) -> None:
        step = self._step
        if step is None or isinstance(record, ModeCounts) != (step.device == "sorter"):
            raise ValueError(
                f"{self._policy!r} asks for {step} where this run recorded {_checks.show(record)}."
                " A receiver must give the same steps for the same records."
            )
        # Hardware that overruns a step is no fault of the receiver's.
        self._time += min(step.duration, record._lasts)

    def _checked(self, step: object) -> Step:
        self._count += 1
        if not isinstance(step, Step):
            raise TypeError(
                f"{self._policy!r} must yield a Step, such as Step('camera', 0.5), "
                f"got {_checks.show(step)}."
            )
        if self._time + step.duration > 1 + _TIME_ROUNDING:
            raise ValueError(
                f"The durations of {self._policy!r} must add up to at most 1, got {step} after "
                f"{self._time:g}. Return from steps once the time is used up."
            )
        if self._count > MAX_STEPS:
            raise ValueError(
                f"{self._policy!r} must end within {MAX_STEPS:,} steps, got more after a time of "
                f"{self._time:g}. Take longer exposures, or return from steps."
            )
        if step.device == "sorter":
            self._situation.evidence.setup._point("axis", step.axis)
        return step


def _name_and_settings(receiver: Receiver) -> tuple[str, str]:
    plain = {key: value for key, value in attributes(receiver).items() if is_literal(value)}
    return type(receiver).__name__, repr(plain)


def _settings(text: str) -> dict[str, Any]:
    try:
        return dict(ast.literal_eval(text))
    except SyntaxError:
        raise ValueError(f"settings must be a literal dict, got {_checks.show(text)}.") from None


def _imported_digest(receiver: Receiver) -> str:
    """Of what a pickle holds only the name of: the class, and attributes that are functions."""
    return code_digest([type(receiver), *filter(callable, attributes(receiver).values())])


def _subclasses(kind: type[Receiver]) -> Iterator[type[Receiver]]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
