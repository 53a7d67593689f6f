"""The Receiver Panel. Qt is imported only when one is made."""

from .block import receiver_panel

__all__ = ["receiver_panel"]
