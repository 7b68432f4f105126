"""Counting the kernels of one generation in the text of a compiled program."""

import re
from collections.abc import Mapping
from typing import NamedTuple

# These rename or regroup buffers. Every other instruction is a kernel or a copy.
_NO_LAUNCH = re.compile(r"parameter|constant|bitcast|(get-)?tuple(-element)?|opt-barrier|after-all|.*-done")
_COMPUTATION = re.compile(r"^(ENTRY )?%?(\S+) [^\n]*\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_OPCODE = re.compile(r" ([a-z][a-z-]*)\(")


class Loop(NamedTuple):
    """A loop whose trips depend on the data: its name, and the launches of its body and of its condition."""

    name: str
    body: int
    condition: int


class Launches(NamedTuple):
    """`fixed` launches are those outside the `loops`. A loop or a branch counts each time that it is reached."""

    fixed: int = 0
    loops: tuple[Loop, ...] = ()
    branches: int = 0

    def plus(self, other: "Launches", times: int = 1) -> "Launches":
        return Launches(*(mine + theirs * times for mine, theirs in zip(self, other, strict=True)))

    @property
    def with_one_trip(self) -> int:
        return self.fixed + sum(loop.body + loop.condition for loop in self.loops)

    def with_trips(self, trips: Mapping[str, float]) -> float:
        """Given the trips of all loops of each name together. Each counts as one of the longest of that name."""
        bodies = {loop.name: loop.body + loop.condition for loop in sorted(self.loops)}
        return self.fixed + sum(loop.condition for loop in self.loops) + sum(n * trips[k] for k, n in bodies.items())

    def waits(self, trips: Mapping[str, float]) -> float:
        """The host waits at each branch, at each test of a loop's condition, and to learn whether the run goes on."""
        return 1 + self.branches + len(self.loops) + sum(trips[name] for name in {loop.name for loop in self.loops})


def of_a_generation(text: str) -> Launches:
    """The launches in one trip of the program's outermost loop. Of a branch's sides, the longest counts."""
    found = _COMPUTATION.findall(text)
    lines = {name: body.splitlines() for _, name, body in found}

    def part(line: str, role: str) -> Launches:
        return count(re.findall(rf"\b{role}=%?([^,\s]+)", line)[0])

    def count(computation: str) -> Launches:
        total = Launches()
        for line in lines[computation]:
            total = total.plus(instruction(line))
        return total

    def instruction(line: str) -> Launches:
        opcode = _opcode(line)
        if opcode == "call":
            return part(line, "to_apply")
        if opcode == "conditional":
            names = re.findall(r"[^%,\s]+", re.findall(r"branch_computations=\{([^}]*)\}", line)[0])
            return max(map(count, names), key=lambda side: side.with_one_trip).plus(Launches(branches=1))
        if opcode != "while":
            return Launches(0 if _NO_LAUNCH.fullmatch(opcode) else 1)
        body = part(line, "body")
        if length := re.findall(r'known_trip_count"?:\{"n":"(\d+)"', line):
            return Launches().plus(body, int(length[0]))
        name = "".join(re.findall(r'op_name="[^"]*?(\w+)\)*/while"', line))
        return body._replace(fixed=0).plus(Launches(0, (Loop(name, body.fixed, part(line, "condition").fixed),)))

    entry = next(name for is_entry, name, _ in found if is_entry)
    (outermost,) = (line for line in lines[entry] if _opcode(line) == "while" and "known_trip_count" not in line)
    return part(outermost, "body").plus(part(outermost, "condition"))


def _opcode(line: str) -> str:
    return _OPCODE.findall(line)[0]
