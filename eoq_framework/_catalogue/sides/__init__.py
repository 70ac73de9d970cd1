"""What a history and a joined table share: opening them, and matching their rows to items."""
