"""Qualtran bloqs for the shortcut quantum linear system solver."""
