"""What AVR instructions do to control flow and the stack."""

import re

from motegen.device.footprint.listing import Effect, Instruction, Listing, UnboundedError

_SKIPS = {"cpse", "sbic", "sbis", "sbrc", "sbrs"}
_AROUND_SP_WRITE = {"in", "out", "cli"}
_PLAIN = Effect()


def return_address_bytes(listing: Listing) -> int:
    """Parts with more than 128 KiB of flash push three."""
    return 3 if listing.flags & 0x7F in (6, 106, 107) else 2


def effect(listing: Listing, index: int) -> Effect:
    instruction = listing.instructions[index]
    name, operands = instruction.name, instruction.operands
    if name in ("push", "pop"):
        return Effect(grows=1 if name == "push" else -1)
    if name in ("ret", "reti"):
        return Effect(goes_on=False)
    if name in ("call", "rcall", "jmp", "rjmp"):
        return _transfer(listing, index)
    if name.startswith("br") and name != "break":
        return Effect(jumps=instruction.target)
    if name in _SKIPS:
        return Effect(jumps=listing.instructions[index + 2].address)
    if name in ("icall", "eicall", "ijmp", "eijmp"):
        raise UnboundedError(f"{instruction.function} calls through a pointer")
    if name == "in" and operands.startswith("r28, 0x3d"):
        return Effect(marks_frame=True)
    if name == "out" and operands.startswith("0x3d"):
        return _stack_pointer_write(listing, index)
    return _PLAIN


def _transfer(listing: Listing, index: int) -> Effect:
    instruction = listing.instructions[index]
    target = instruction.target
    if instruction.name == "rcall" and target == instruction.address + 2:
        # The shortest way to open a small frame.
        return Effect(grows=return_address_bytes(listing))
    if target not in listing.index_of:
        raise UnboundedError(f"{instruction.function} jumps out of the code")
    landing = listing.index_of[target]
    helper = listing.instructions[landing].function
    if helper.startswith("__tablejump"):
        return Effect(goes_on=False, switches=True)
    if helper == "__epilogue_restores__":
        return Effect(goes_on=False)
    if helper == "__prologue_saves__":
        # -mcall-prologues: the helper pushes registers, opens X more bytes, and jumps back.
        pushes = sum(i.name == "push" and i.function == helper for i in listing.instructions[landing:][:18])
        low, high = listing.instructions[index - 4 : index - 2]
        return Effect(grows=pushes + _constant(low) + 256 * _constant(high), marks_frame=True)
    return Effect(calls=target) if "call" in instruction.name else Effect(goes_on=False, jumps=target)


def _stack_pointer_write(listing: Listing, index: int) -> Effect:
    """Compilers copy SP to a register pair, add a constant, and write it back."""
    register = _words(listing.instructions[index])[1]
    before = [i for i in listing.instructions[max(0, index - 7) : index] if i.name not in _AROUND_SP_WRITE]
    second_last, last = ([listing.instructions[index]] * 2 + before)[-2:]
    in_frame_pointer = register == "r28"
    if last.name in ("sbiw", "adiw") and _words(last)[0] == register:
        grows = _constant(last) * (1 if last.name == "sbiw" else -1)
    elif second_last.name == "subi" and _words(second_last)[0] == register and last.name in ("sbci", "sbc"):
        grows = _constant(second_last) + (256 * _constant(last) if last.name == "sbci" else 0)
        grows -= 2 * (grows & 0x8000)
    elif in_frame_pointer and last.name in ("dec", "inc", "subi") and _words(last)[0] == "r29":
        # A multiple of 256 leaves the low byte alone.
        pages = {"dec": 1, "inc": 255}.get(last.name) or _constant(last)
        grows = 256 * (pages - 2 * (pages & 0x80))
    elif in_frame_pointer and not {"r28", "r29"} & set(_words(last)[:1]):
        grows = 0
    else:
        raise UnboundedError(f"{last.function} has a frame of variable size")
    return Effect(grows=grows, from_frame=in_frame_pointer, marks_frame=in_frame_pointer)


def _words(instruction: Instruction) -> list[str]:
    return re.findall(r"\w+", instruction.operands)


def _constant(instruction: Instruction) -> int:
    return int(_words(instruction)[1], 0)
