"""The paper's stability analysis of a regressor sequence. See docs/paper.md."""

from .core.paper.analysis import Analysis, analyze, excitation_levels

__all__ = ["Analysis", "analyze", "excitation_levels"]
