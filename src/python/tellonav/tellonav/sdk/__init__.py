"""Stands in for a Tello that speaks the text SDK, and has the daemon fly what is asked. docs/sdk.md has the rules."""
