"""What the decoders that are no plugins have in common."""

from abc import ABC, abstractmethod


class Foreign(ABC):
    """A factory object that the harness makes around something of the user's."""

    @property
    @abstractmethod
    def spec(self) -> str:
        """What it is called in results. Its fields alone do not say."""

    @property
    @abstractmethod
    def version(self) -> str:
        """A hash of what it stands for."""
