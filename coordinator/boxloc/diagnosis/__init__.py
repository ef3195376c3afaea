"""What is wrong with a network, or cannot be solved, told without running it."""

from boxloc.network.model import Network


def diagnose(network: Network) -> list[str]:
    """One message for each trouble, with its cause and remedy."""
    return list(network.warnings)
