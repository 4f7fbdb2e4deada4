"""A bound on the stack, from the linked machine code, so that the compiler's helpers count too."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.footprint import avr, riscv, thumb
from motegen.device.footprint.listing import Effect, Listing, UnboundedError

_DECODERS = {"elf32-avr": avr, "elf32-littlearm": thumb, "elf32-littleriscv": riscv}
# Compiled code reaches an instruction at one depth. Only a loop that leaks stack needs many more visits.
_MOST_VISITS = 64


def stack_bound(listing: Listing, functions: Sequence[str], usage_files: Iterable[Path]) -> int:
    """The deepest that a call of any of `functions` can go, with its return address."""
    decoder = _DECODERS.get(listing.architecture)
    try:
        if decoder is None:
            return _bound_from_compiler(listing, functions, usage_files)
        walker = _Walker(listing, decoder.effect, decoder.return_address_bytes(listing), {})
        return max(walker.call_depth(listing.starts[function]) for function in functions)
    except UnboundedError as error:
        raise InputError(f"the stack has no bound that can be proved: {error}") from None


@dataclass(frozen=True)
class _Walker:
    listing: Listing
    effect: Callable[[Listing, int], Effect]
    return_address_bytes: int
    depths: dict[int, int | None]
    """By the address called; None while it is being walked."""

    def call_depth(self, address: int) -> int:
        index = self.listing.index_of[address]
        if address not in self.depths:
            self.depths[address] = None
            self.depths[address] = self.return_address_bytes + self._walk(index)
        depth = self.depths[address]
        if depth is None:
            raise UnboundedError(f"{self.listing.instructions[index].function} is recursive")
        return depth

    def _walk(self, entry: int) -> int:
        """Follow every path, tail calls included, keeping the greatest depth at each instruction."""
        instructions, index_of = self.listing.instructions, self.listing.index_of
        reached: dict[int, tuple[int, int]] = {}  # depth and number of visits
        switches: dict[str, tuple[int, int]] = {}
        deepest, waiting = 0, [(entry, 0, 0)]
        while waiting or (waiting := self._unreached_case(switches, reached)):
            index, depth, frame = waiting.pop()
            known, visits = reached.get(index, (depth - 1, 0))
            if depth <= known or index >= len(instructions):
                continue
            function = instructions[index].function
            if visits > _MOST_VISITS:
                raise UnboundedError(f"{function} takes stack in a loop")
            reached[index] = depth, visits + 1
            effect = self.effect(self.listing, index)
            depth = (frame if effect.from_frame else depth) + effect.grows
            frame = depth if effect.marks_frame else frame
            deepest = max(deepest, depth + (0 if effect.calls is None else self.call_depth(effect.calls)))
            if effect.switches:
                switches[function] = max(switches.get(function, (depth, frame)), (depth, frame))
            if effect.jumps is not None:
                waiting.append((index_of[effect.jumps], depth, frame))
            if effect.goes_on:
                waiting.append((index + 1, depth, frame))
        return deepest

    def _unreached_case(
        self, switches: dict[str, tuple[int, int]], reached: dict[int, tuple[int, int]]
    ) -> list[tuple[int, int, int]]:
        """Tables are not read: any code of a function that no branch reaches is taken for a case."""
        for function, (depth, frame) in switches.items():
            for index, instruction in enumerate(self.listing.instructions):
                if instruction.function == function and index not in reached and instruction.name != "nop":
                    return [(index, depth, frame)]
        return []


def _bound_from_compiler(listing: Listing, functions: Sequence[str], usage_files: Iterable[Path]) -> int:
    """For other processors: the frames that -fstack-usage reports, along the calls of the listing."""
    frames: dict[str, int] = {}
    for file in usage_files:
        for line in file.read_text(errors="replace").splitlines():
            place, size, kind = line.rsplit("\t", 2)
            # The report and the symbols number a function's clones differently.
            function = place.rpartition(":")[2].partition(".")[0]
            if kind == "dynamic":
                raise UnboundedError(f"{function} has a frame of variable size")
            frames[function] = max(int(size), frames.get(function, 0))

    def depth(function: str, callers: tuple[str, ...]) -> int:
        if function in callers:
            raise UnboundedError(f"{function} is recursive")
        frame = frames.get(function.partition(".")[0])
        if frame is None:
            log.warning(
                f"the stack bound leaves out {function}: only AVR, Arm and RISC-V libraries can be analysed"
            )
            return 0
        callees = {listing.callee(i) for i in listing.instructions if i.function == function}
        return frame + max((depth(callee, (*callers, function)) for callee in callees if callee), default=0)

    return max(depth(function, ()) for function in functions)
