"""Adapters for names of earlier releases. Only the table of moves refers to them."""

from controller.scan.block import Block


def is_loop(block: Block) -> bool:
    return block.control_loop is not None
