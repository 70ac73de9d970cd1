"""The policies that ship in the wheel. They use the public interface only, like any plugin."""
