"""What the hierarchical receivers share."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

from gnuradio import gr


class receiver_block(gr.hier_block2):
    """A hierarchical block that passes its inner blocks' messages on."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(name, inputs, outputs)
        self._relays: list[tuple[Any, str, str]] = []

    def relay(self, block: Any, port: str, name: str | None = None) -> None:
        self.message_port_register_hier_out(name or port)
        self.msg_connect(block, port, self, name or port)
        self._relays.append((block, port, name or port))

    def expose(self, block: Any, count: int) -> None:
        """Makes a block's first outputs ours. Any of them may be left unconnected."""
        for port in range(count):
            self.connect((block, port), (self, port))
        if count > 1:  # GNU Radio allows no gap among a block's connected ports
            from gnuradio import blocks

            for port in range(count):
                size = block.output_signature().sizeof_stream_item(port)
                self.connect((block, port), blocks.null_sink(size))

    def try_to(self, setter: str, *values: Any) -> None:
        """Calls a setter, and reports a value that it refuses.

        Companion's callbacks go through here, since PyQt ends the program at any exception in one.
        """
        try:
            getattr(self, setter)(*values)
        except ValueError as error:
            print(f"{self.name()}: {setter} is ignored: {error}", file=sys.stderr)

    def release(self) -> None:
        """Lets a block that has run be freed.

        A relayed port makes GNU Radio's block refer to itself, so that its buffers are kept for
        ever. Linux allows 4096 shared segments, which a few hundred runs would use up.
        """
        relays, self._relays = self._relays, []
        for block, port, name in relays:
            # For a nested block GNU Radio removes the edge, and then fails to find a subscriber.
            with suppress(RuntimeError):
                self.msg_disconnect(block, port, self, name)
        for block, _, _ in relays:
            if isinstance(block, receiver_block):
                block.release()
        self.disconnect_all()
